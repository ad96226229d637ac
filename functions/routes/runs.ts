import { streamSSE } from "hono/streaming";
import * as z from "zod";
import {
  type RunOptionsQuery,
  runOptionsQuery,
  type RunRequest,
  runRequestSchema,
  type RunsQuery,
  runsQuery,
} from "../../schema/requests.ts";
import type { Page } from "../../lib/context/page.ts";
import { hasEnded, type RunListing, type RunRecord } from "../../lib/runs/run_record.ts";
import type { RunForecast, StartOptions } from "../../lib/runs/runs.ts";
import { type AppContext, linkTo } from "../env.ts";
import { answerProblem, problemOfRun } from "../problem.ts";
import { MAX_IDEMPOTENCY_KEY_LENGTH, readRunInput, readStartOptions } from "../request.ts";
import { anyObject, NOT_DEPLOYED, pageOf, type ResponseSchemas } from "./responses.ts";
import { ok, type Route, route } from "./route.ts";

interface TakesParams {
  query?: RunOptionsQuery;
  json?: RunRequest;
  form?: Record<string, string | Blob | (string | Blob)[]>;
}

const TAKES_PARAMS = {
  description: "Takes JSON, or a form whose fields and files are the parameters. Other names " +
    "in the query are parameters too. Text is converted by each parameter's schema.",
  query: runOptionsQuery,
  json: runRequestSchema,
  form: true,
} as const;

type StartsRun<Input = unknown> = Route<
  { 200: RunRecord; 202: RunRecord },
  Input & { header?: { Prefer?: "respond-async"; "Idempotency-Key"?: string } }
>;

const STARTS_RUN = {
  header: z.object({
    Prefer: z.literal("respond-async").optional().describe("Queue the run, and answer at once"),
    "Idempotency-Key": z.string().min(1).max(MAX_IDEMPOTENCY_KEY_LENGTH).optional()
      .describe("The same request with the same key gets the same run"),
  }),
  replies: ({ Run }: ResponseSchemas) => ({
    ...ok("The run, which has succeeded", Run),
    202: { about: "The run is accepted", json: Run, headers: { Location: "The run's URL" } },
  }),
  problems: {
    409: "The run was cancelled, its key's first request is under way, or its code is gone",
    424: 'A provider failed; "run" and "node" say where',
  },
};

/** A run that was not queued can still be unfinished, if the server is stopping: that is 202 too. */
function answerRun(c: AppContext, run: RunRecord, { queue }: StartOptions): Response {
  c.set("run", run.id);
  if (queue || !hasEnded(run)) {
    if (queue) c.header("Preference-Applied", "respond-async");
    return c.json(run, 202, { Location: linkTo(c, "v1", "runs", run.id) });
  }
  return run.status === "succeeded" ? c.json(run) : answerProblem(c, problemOfRun(run));
}

/** Returns the run id in the path, and adds it to the request's log entry. */
function runId(c: AppContext): string {
  const id = c.req.param("id")!;
  c.set("run", id);
  return id;
}

/** The routes that start, forecast and read runs. */
export class RunRoutes {
  "POST /v1/pipelines/:name/runs": StartsRun<TakesParams> = route({
    id: "startRun",
    summary: "Run a pipeline",
    ...TAKES_PARAMS,
    ...STARTS_RUN,
    async handle({ service, params }, c) {
      const options = readStartOptions(c);
      const run = await service.runs.start(params.name, await readRunInput(c), options);
      return answerRun(c, run, options);
    },
  });

  "POST /v1/pipelines/:name/plan": Route<{ 200: RunForecast }, TakesParams> = route({
    id: "planRun",
    summary: "Say what a run would do and why, and run nothing",
    ...TAKES_PARAMS,
    replies: (schemas) => ok("Every provider node, after those that it reads", schemas.Forecast),
    problems: NOT_DEPLOYED,
    handle: async ({ service, params }, c) =>
      service.runs.forecast(params.name, await readRunInput(c)),
  });

  "GET /v1/runs": Route<{ 200: Page<RunListing> }, { query?: RunsQuery }> = route({
    id: "listRuns",
    summary: "List runs",
    query: runsQuery,
    replies: (schemas) => ok("The newest first", pageOf(schemas.RunListing)),
    handle: ({ service, query }) => service.runs.list(query),
  });

  "GET /v1/runs/:id": Route<{ 200: RunRecord }> = route({
    id: "getRun",
    summary: "Read a run",
    replies: (schemas) => ok("The run, in any state", schemas.Run),
    handle: ({ service }, c) => service.runs.get(runId(c), c.var.background),
  });

  "GET /v1/runs/:id/params": Route<{ 200: Record<string, unknown> }> = route({
    id: "getRunParams",
    summary: "Read the parameters that a run was given",
    replies: () => ok("Values by key", anyObject),
    handle: ({ service }, c) => service.runs.params(runId(c)),
  });

  "GET /v1/runs/:id/events": Route<{ 200: string }> = route({
    id: "watchRun",
    summary: "Follow a run's progress",
    description: 'The events are "status" with { id, status }, "node" with a NodeReport, and ' +
      'lastly "done" with the Run. If the stream ends before that, connect again.',
    replies: () => ({ 200: { about: "Server-sent events", types: ["text/event-stream"] } }),
    async handle({ service }, c) {
      const events = await service.watch(runId(c), c.var.background);
      return streamSSE(c, async (stream) => {
        try {
          for await (const step of events) {
            if (stream.aborted) break;
            if (step === undefined) await stream.write(": waiting\n\n");
            else await stream.writeSSE({ event: step.event, data: JSON.stringify(step.data) });
          }
        } catch (error) {
          // The stream just ends. A client that reconnects gets all the events again.
          service.logError(error, { request: c.var.requestId });
        }
      });
    },
  });

  "POST /v1/runs/:id/cancel": Route<{ 200: RunRecord }> = route({
    id: "cancelRun",
    summary: "Stop a run",
    replies: (schemas) => ok("The cancelled run", schemas.Run),
    problems: { 409: "It has succeeded or failed already" },
    handle: ({ service }, c) => service.runs.cancel(runId(c), c.var.background),
  });

  "POST /v1/runs/:id/replay": StartsRun = route({
    id: "replayRun",
    summary: "Run a run's version and parameters again",
    ...STARTS_RUN,
    async handle({ service, params }, c) {
      const options = readStartOptions(c);
      return answerRun(c, await service.runs.replay(params.id, options), options);
    },
  });
}
