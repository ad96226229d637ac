import { Hono } from "hono";
import { streamSSE } from "hono/streaming";
import { runsQuery } from "../schema/requests.ts";
import { hasEnded, type RunRecord } from "../lib/runs/run_record.ts";
import type { StartOptions } from "../lib/runs/runs.ts";
import { type AppContext, type AppEnv, linkTo } from "./env.ts";
import { answerProblem, problemOfRun } from "./problem.ts";
import { heedOnly, readQuery, readStartOptions } from "./request.ts";

/** Answers a request that started a run. One that a stopping server handed back is still to come. */
export function answerRun(c: AppContext, run: RunRecord, { queue }: StartOptions): Response {
  c.set("run", run.id);
  if (queue || !hasEnded(run)) {
    if (queue) c.header("Preference-Applied", "respond-async");
    return c.json(run, 202, { Location: linkTo(c, "v1", "runs", run.id) });
  }
  return run.status === "succeeded" ? c.json(run) : answerProblem(c, problemOfRun(run));
}

/** The id in the path, which the request's line of the log names too. */
function runId(c: AppContext): string {
  const id = c.req.param("id")!;
  c.set("run", id);
  return id;
}

/** The routes under `/v1/runs`. */
export function runRoutes(): Hono<AppEnv> {
  return new Hono<AppEnv>()
    .get("/", async (c) => c.json(await c.var.service.runs.list(readQuery(c, runsQuery))))
    .get(
      "/:id",
      async (c) => c.json(await c.var.service.runs.get(runId(c), c.var.background)),
    )
    .get("/:id/params", async (c) => c.json(await c.var.service.runs.params(runId(c))))
    .get("/:id/events", async (c) => {
      const { service, background, requestId } = c.var;
      const events = await service.watch(runId(c), background);
      return streamSSE(c, async (stream) => {
        try {
          for await (const step of events) {
            if (stream.aborted) break;
            if (step === undefined) await stream.write(": waiting\n\n");
            else await stream.writeSSE({ event: step.event, data: JSON.stringify(step.data) });
          }
        } catch (error) {
          // The stream just ends, and a watcher that connects again is told everything again.
          service.logError(error, { request: requestId });
        }
      });
    })
    .post("/:id/cancel", async (c) => {
      await heedOnly(c);
      return c.json(await c.var.service.runs.cancel(runId(c), c.var.background));
    })
    .post("/:id/replay", async (c) => {
      await heedOnly(c);
      const options = readStartOptions(c);
      return answerRun(c, await c.var.service.runs.replay(c.req.param("id"), options), options);
    });
}
