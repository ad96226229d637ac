import { type Trigger, triggerSchema } from "../../schema/trigger.ts";
import { type Issue, pointerTo, ValidationError } from "../errors.ts";
import { compileExpression, expressionFault } from "../expression/expression.ts";
import { doubtsOf } from "../expression/names.ts";
import { parseShape } from "../input/shape.ts";
import { checkUrl, isAllowed, parseUrl } from "../outbound/allow.ts";
import { containsSecret } from "../secrets.ts";
import { didYouMean } from "../suggest.ts";
import { checkSecret, type SchemeName } from "../webhooks/schemes/mod.ts";
import type { Context } from "../context/context.ts";
import { ServiceError } from "../context/errors.ts";
import type { Pipelines } from "../pipelines/pipelines.ts";
import { triggerMismatches } from "../pipelines/trigger_mismatches.ts";

/** A trigger is one row, and is read for every delivery. */
const LONGEST_TRIGGER = 100_000;
const EVENT_FIELDS = ["body", "headers", "query"];

function* secretIssues(
  names: string | string[],
  { scheme, pointer }: { scheme: SchemeName; pointer: string },
  { secrets }: Context,
): Iterable<Issue> {
  for (const [place, name] of [names].flat().entries()) {
    const fault = name in secrets
      ? checkSecret(scheme, secrets[name])
      : `it is not set on this server${didYouMean(name, Object.keys(secrets))}`;
    if (fault === undefined) continue;
    const detail = `The secret ${name} cannot be used: ${fault}`;
    yield { pointer: Array.isArray(names) ? `${pointer}/${place}` : pointer, detail };
  }
}

/** An event has only three fields, and a misspelled one would fail to match every delivery. */
function faultsIn(source: string): string[] {
  const fault = expressionFault(source);
  if (fault !== undefined) return [fault];
  const names = compileExpression(source).names();
  const [, header] =
    names.paths.find(([field, name]) => field === "headers" && /[A-Z]/.test(name)) ?? [];
  // An item may well have a field "body" of its own, as a comment does.
  if (header === undefined) return doubtsOf({ ...names, inner: new Set() }, EVENT_FIELDS);
  return [`Header names are in lower case: write headers.\`${header.toLowerCase()}\``];
}

function* expressionIssues({ when, senderId, params = {} }: Trigger): Iterable<Issue> {
  const sources = [
    ["/when", when],
    ["/senderId", senderId],
    ...Object.entries(params).map(([name, source]) => [pointerTo("params", name), source] as const),
  ] as const;
  for (const [pointer, source] of sources) {
    for (const detail of source === undefined ? [] : faultsIn(source)) yield { pointer, detail };
  }
}

function verifyTokenIssues({ verifyToken }: Trigger, context: Context): Iterable<Issue> {
  return secretIssues(verifyToken ?? [], { scheme: "token", pointer: "/verifyToken" }, context);
}

function* callbackIssues({ callback }: Trigger, context: Context): Iterable<Issue> {
  if (callback === undefined) return;
  const url = parseUrl(callback.url);
  const fault = checkUrl(url) ??
    (isAllowed(callback.url, context.allowHosts)
      ? undefined
      : `its host is not allowed; add ${url!.host} to EDGELINE_ALLOW_HOSTS`);
  if (fault) yield { pointer: "/callback/url", detail: `The callback cannot be sent: ${fault}` };
  yield* secretIssues(
    callback.secret,
    { scheme: "standard", pointer: "/callback/secret" },
    context,
  );
}

async function pipelineIssues(trigger: Trigger, pipelines: Pipelines): Promise<Issue[]> {
  try {
    return triggerMismatches(trigger, await pipelines.runnable(trigger.pipeline, trigger.version));
  } catch (error) {
    if (!(error instanceof ServiceError)) throw error;
    const exists = await pipelines.runnable(trigger.pipeline).then(() => true, () => false);
    const isVersion = exists && trigger.version !== undefined;
    return [{ pointer: isVersion ? "/version" : "/pipeline", detail: error.message }];
  }
}

/**
 * Checks a trigger against its pipeline and this server's settings.
 *
 * @throws {ValidationError}
 */
export async function checkTrigger(
  source: unknown,
  context: Context,
  pipelines: Pipelines,
): Promise<Trigger> {
  const trigger = parseShape(triggerSchema, source, "Invalid trigger");
  const text = JSON.stringify(trigger);
  const secret = containsSecret(text, context.secrets);
  const whole = text.length > LONGEST_TRIGGER
    ? `It is longer than ${LONGEST_TRIGGER} characters; move the work into the pipeline`
    : secret && `It contains the value of ${secret}; refer to the secret by that name instead`;
  const issues = whole ? [{ pointer: "", detail: whole }] : [
    ...await pipelineIssues(trigger, pipelines),
    ...secretIssues(trigger.secret, { scheme: trigger.scheme, pointer: "/secret" }, context),
    ...verifyTokenIssues(trigger, context),
    ...expressionIssues(trigger),
    ...callbackIssues(trigger, context),
  ];
  if (issues.length > 0) throw new ValidationError("Invalid trigger", issues);
  return trigger;
}
