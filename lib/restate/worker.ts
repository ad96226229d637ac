/**
 * A worker is an HTTP handler that Restate calls. It has no state of its own:
 * any number of them may answer under one URL, if they share the API's database.
 *
 * @module
 */
import * as z from "zod";
import { EdgelineError, messageOf } from "../errors.ts";
import { LostValue, ProviderError } from "../engine/mod.ts";
import { createContext, type ServiceOptions } from "../context/context.ts";
import { Pipelines } from "../pipelines/pipelines.ts";
import { describeFailure } from "../runs/run_record.ts";
import { DatabaseError } from "../store/database.ts";
import { type WorkerDeps, WorkerRun } from "./worker_run.ts";
import { type Lost, orchestrate, type StepReply } from "./orchestrate.ts";
import { type Interruption, type InvocationResult, SERVICE, type Ticket } from "./protocol.ts";
import { planRound } from "./round.ts";
import { expectPositive } from "./scheduler.ts";
import type { RestateContext, RestateSdk } from "./sdk.ts";
import { RunNotWanted } from "./blob_store.ts";
import { runStep } from "./step.ts";

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 2_000;
/** The retries that the waits take to grow to the longest, in about that much time. */
const EARLY_RETRIES = 3;
/** Restate hears nothing of a step until it ends, so this is how long one may take. */
const LONGEST_STEP_MS = 60 * 60 * 1000;
const IDENTITY_KEY = /^publickeyv1_[1-9A-HJ-NP-Za-km-z]{32,44}$/;

const ticketSchema = z.object({ run: z.string(), startedAt: z.number(), job: z.string() });

/** What {@linkcode createRestateWorker} takes. Limits and the cache's budget come with each run. */
export interface RestateWorkerOptions
  extends Pick<ServiceOptions, "db" | "registry" | "secrets" | "allowHosts" | "hooks" | "log"> {
  /** As for `createApp`. The worker shares results with an app that has the same. */
  readonly codeVersion?: ServiceOptions["codeVersion"];
  /** As for `createApp`. */
  readonly deploymentId?: string;
  /** The module `@restatedev/restate-sdk/fetch`, from `import * as sdk`. */
  readonly sdk: RestateSdk;
  /** Restate's public keys, each `publickeyv1_…`. A request that none of them signed gets 401. */
  readonly identityKeys?: readonly string[];
  /** Allows a worker with no key. Only for one that nobody but Restate can reach. */
  readonly unsigned?: boolean;
  /** How long Restate retries a step that no worker finishes. Default 60. */
  readonly patienceSeconds?: number;
}

/** The handler for Restate to call. */
export interface RestateWorker {
  /** Answers one request. */
  fetch(request: Request): Promise<Response>;
  /** Stops the steps under way. They save what they have, and Restate retries them. */
  abort(): void;
}

interface StepRequest {
  readonly ticket: Ticket;
  readonly slice: string;
}

function checkKeys({ identityKeys = [], unsigned }: RestateWorkerOptions): void {
  if (identityKeys.length === 0 && !unsigned) {
    throw new EdgelineError(
      "Cannot make a worker that anyone could call; pass Restate's public key in identityKeys",
    );
  }
  if (identityKeys.every((key) => IDENTITY_KEY.test(key))) return;
  // The text is not shown, since it may be the private key.
  throw new EdgelineError(
    'An identity key must be the public one that Restate logs at its start, "publickeyv1_…"',
  );
}

/** Does some work on a ticket. What it throws, Restate retries; so a failure is returned. */
async function attempt<T>(
  deps: WorkerDeps,
  { ticket, signal }: { ticket: Ticket; signal?: AbortSignal },
  work: (workerRun: WorkerRun) => Promise<T>,
): Promise<T | Lost | Interruption> {
  const { context } = deps;
  try {
    return await work(await WorkerRun.of(deps, ticket));
  } catch (error) {
    if (error instanceof RunNotWanted) return { kind: "released" };
    if (error instanceof LostValue) return { kind: "lost" };
    if (signal?.aborted) throw new Error("The worker stopped the step");
    if (error instanceof DatabaseError || !(error instanceof EdgelineError)) {
      context.logError(error, { run: ticket.run });
    }
    if (error instanceof DatabaseError) throw new Error(error.message);
    const attempts = error instanceof ProviderError ? error.attempts : undefined;
    return { kind: "failed", error: describeFailure(error, context), attempts };
  }
}

/**
 * Makes a worker for the scheduler `restate`, on any host that serves a `fetch` handler.
 *
 * @throws {EdgelineError} With no identity key, unless it is `unsigned`.
 */
export function createRestateWorker(options: RestateWorkerOptions): RestateWorker {
  const { sdk, identityKeys, patienceSeconds = 60 } = options;
  if (typeof sdk?.createEndpointHandler !== "function") {
    throw new EdgelineError(
      'A worker needs the option sdk: import * as sdk from "@restatedev/restate-sdk/fetch"',
    );
  }
  checkKeys(options);
  expectPositive({ patienceSeconds });
  const context = createContext(options);
  const deps = { context, pipelines: new Pipelines(context) };
  const stopping = new Set<AbortController>();

  async function run(ctx: RestateContext, given: unknown): Promise<InvocationResult> {
    const { data: ticket } = ticketSchema.safeParse(given);
    if (!ticket) throw new sdk.TerminalError("Start a run through Edgeline's API, not here");
    const client = ctx.serviceClient<{ step(request: StepRequest): Promise<StepReply> }>({
      name: SERVICE,
    });
    try {
      return await orchestrate({
        plan: (ticket, input) =>
          ctx.run("plan", () => attempt(deps, { ticket }, (it) => planRound(it, input))),
        step: (ticket, slice) => client.step({ ticket, slice }),
        race: (steps) => sdk.RestatePromise.race(steps as never) as Promise<StepReply>,
      }, ticket);
    } catch (error) {
      if (!(error instanceof sdk.TerminalError)) throw error;
      return { kind: "given-up", message: error.message };
    }
  }

  async function step(ctx: RestateContext, { ticket, slice }: StepRequest): Promise<StepReply> {
    const started = performance.now();
    const controller = new AbortController();
    const signal = AbortSignal.any([controller.signal, ctx.request().attemptCompletedSignal]);
    stopping.add(controller);
    const reply = await attempt(deps, { ticket, signal }, async (workerRun) => {
      return { kind: "done", results: await runStep(workerRun, slice, signal) } as const;
    }).finally(() => stopping.delete(controller));
    const ms = Math.round(performance.now() - started);
    context.log({ event: "step", run: ticket.run, status: reply.kind, ms });
    return { ...reply, slice };
  }

  const service = sdk.service({
    name: SERVICE,
    handlers: {
      run,
      step: sdk.createServiceHandler({ ingressPrivate: true } as never, step as never),
    },
    options: {
      // A `fetch` handler has no stream back to Restate, so `inactivityTimeout` does not apply.
      abortTimeout: LONGEST_STEP_MS,
      retryPolicy: {
        initialInterval: FIRST_RETRY_MS,
        maxInterval: LONGEST_RETRY_MS,
        maxAttempts: EARLY_RETRIES + Math.ceil(patienceSeconds * 1000 / LONGEST_RETRY_MS),
        // Restate's default is to pause, which would leave the run waiting for ever.
        onMaxAttempts: "kill",
      },
    },
  } as never);

  function logger({ level }: { level: string }, ...parts: unknown[]): void {
    if (level !== "error") return;
    context.logError(parts.map(messageOf).join(" "), { during: "a call from Restate" });
  }

  const handle = sdk.createEndpointHandler({ services: [service], identityKeys, logger } as never);
  return {
    fetch: (request) => handle(request),
    abort(): void {
      for (const controller of stopping) controller.abort();
    },
  };
}
