/**
 * Checks a request for a run, and reports all its mistakes at once.
 *
 * @module
 */
import type { SchedulerName } from "../../schema/document.ts";
import { type CacheMode, RUN_OPTIONS, type RunRequest } from "../../schema/requests.ts";
import { encode, fromJson } from "../cache/json_value.ts";
import { InputError, type Issue, pointerTo, ValidationError } from "../errors.ts";
import { GraphError, MissingInputError } from "../graph/errors.ts";
import { Key, type Param } from "../graph/key.ts";
import { requiredIssue } from "../graph/parameters.ts";
import { internalsOf } from "../pipeline/pipeline.ts";
import type { Prepared } from "../pipeline/planner.ts";
import { secretFinder } from "../secrets.ts";
import { pack, type Packed } from "../store/bundle.ts";
import { newId } from "../store/id.ts";
import type { RunRow } from "../store/run_queries.ts";
import { callIssues } from "./check_calls.ts";
import type { Context } from "../context/context.ts";
import { within } from "../context/errors.ts";
import type { StoredPipeline } from "../pipelines/stored_pipeline.ts";

/** Further unknown parameters are only counted, so that a request with many is refused quickly. */
const UNKNOWN_TO_NAME = 50;

/** How a run is run. It is stored with the run. */
export interface RunChoices {
  /** The keys to compute. */
  targets: string[];
  /** How it uses the cache. */
  cache: CacheMode;
  /** Its scheduler. */
  scheduler: SchedulerName;
}

/** A request for a run that has passed every check. */
export interface ValidatedRun {
  readonly stored: StoredPipeline;
  readonly choices: RunChoices;
  /** Its parameters as they were given, ready to store. */
  readonly params: Packed;
  /** Its program and valid parameters. */
  readonly prepared: Prepared;
}

function issuesFrom(error: unknown, request: RunRequest): Issue[] {
  if (error instanceof ValidationError) return within("/params", error.issues);
  if (error instanceof MissingInputError) {
    return within("/params", error.missing.map(({ key }) => requiredIssue(key)));
  }
  if (!(error instanceof GraphError)) throw error;
  const place = request.targets?.indexOf(error.key!) ?? -1;
  return [{ pointer: place === -1 ? "/params" : `/targets/${place}`, detail: error.message }];
}

/** Decodes the parameters, and encodes each for the store, so that a replay gets equal values. */
function readParams(
  { stored, request, issues }: { stored: StoredPipeline; request: RunRequest; issues: Issue[] },
  { codecs, secrets }: Context,
): { params: Param[]; texts: [name: string, text: string][] } {
  const params: Param[] = [];
  const texts: [string, string][] = [];
  const findSecret = secretFinder(secrets);
  let unknown = 0;
  for (const name of Object.keys(request.params ?? {})) {
    const given = request.params![name];
    const isKnown = stored.has(name);
    if (given === undefined || (!isKnown && ++unknown > UNKNOWN_TO_NAME)) continue;
    try {
      if (!isKnown && RUN_OPTIONS.includes(name)) {
        throw new InputError(
          `"${name}" is an option of the run, not a parameter; give it in the query, as ` +
            `?${name}=…, or in JSON beside "params"`,
        );
      }
      const value = fromJson(given, { codecs });
      const { tree, fault } = encode(value, { codecs, maxBytes: Infinity });
      if (fault) throw new InputError(`It cannot be stored: ${fault.message}`);
      const text = JSON.stringify(tree);
      const secret = findSecret(text);
      if (secret) {
        throw new InputError(`It contains the value of ${secret}, which a run would store`);
      }
      params.push((isKnown ? stored.pipeline.key(name) : new Key(name)).is(value));
      texts.push([name, text]);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      issues.push({ pointer: pointerTo("params", name), detail: error.message });
    }
  }
  if (unknown > UNKNOWN_TO_NAME) {
    issues.push({ pointer: "", detail: `${unknown} of the names given are not parameters` });
  }
  return { params, texts };
}

/**
 * Checks a request against a version. `known` are mistakes that were found while it was read.
 *
 * @throws {ValidationError} With every mistake, at pointers such as `/params/MinRain`.
 */
export async function validateRun(
  { stored, request, known = [] }: {
    stored: StoredPipeline;
    request: RunRequest;
    known?: readonly Issue[];
  },
  context: Context,
): Promise<ValidatedRun> {
  const { pipeline, document } = stored;
  const issues = [...known];
  const targets = stored.findTargets(request.targets, issues);
  const { params, texts } = readParams({ stored, request, issues }, context);
  const { cache = "use", scheduler = document.scheduler ?? "naive" } = request;
  if (scheduler === "restate" && context.restate === undefined) {
    const detail =
      "Restate is not set up on this server; set RESTATE_URL, or name another scheduler";
    issues.push({ pointer: "/scheduler", detail });
  }
  const options = { params, hooks: context.hooks };
  const prepared = await internalsOf(pipeline).planner().prepare(targets, options).catch(
    (error) => {
      // A value that could not be read is not missing as well.
      const reported = new Set(issues.map(({ pointer }) => pointer));
      for (const issue of issuesFrom(error, request)) {
        if (!reported.has(issue.pointer)) issues.push(issue);
      }
    },
  );
  // Restate's workers have hosts and secrets of their own.
  if (prepared && scheduler !== "restate") issues.push(...callIssues(prepared.program, context));
  if (!prepared || issues.length > 0) throw new ValidationError("Cannot start the run", issues);
  const choices = { targets: targets.map(({ name }) => name), cache, scheduler };
  return { stored, choices, params: pack(texts), prepared };
}

/** The row of a new run, queued. */
export function rowFor(run: ValidatedRun, fields: Partial<RunRow> = {}): RunRow {
  return {
    id: newId(),
    pipeline: run.stored.name,
    version: run.stored.version,
    status: "queued",
    trigger: null,
    deliveryId: null,
    senderId: null,
    replayOf: null,
    idempotencyKey: null,
    fingerprint: null,
    attempts: 0,
    strikes: 0,
    leaseToken: null,
    leaseUntil: null,
    executed: 0,
    cached: 0,
    createdAt: Date.now(),
    startedAt: null,
    finishedAt: null,
    error: null,
    options: JSON.stringify(run.choices),
    params: run.params.manifest,
    result: null,
    ...fields,
  };
}
