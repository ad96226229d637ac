import { Hono } from "hono";
import { checkQuery, pageQuery, purgeQuery } from "../schema/requests.ts";
import type { AppContext, AppEnv } from "./env.ts";
import { answerProblem, problemOfHealth } from "./problem.ts";
import { heedOnly, readJson, readQuery } from "./request.ts";

/** Short runs that maintenance recovered have ended by the time that it answers. */
const RECOVERY_WAIT_MS = 2_000;

/** Answers `GET /health`. */
export async function answerHealth(c: AppContext): Promise<Response> {
  c.header("Cache-Control", "no-store");
  try {
    await c.var.service.ping();
    return c.json({ status: "ok" });
  } catch (error) {
    return answerProblem(c, problemOfHealth(error, c));
  }
}

/** The routes under `/v1` that concern the whole server: its code, cache and maintenance. */
export function systemRoutes(): Hono<AppEnv> {
  return new Hono<AppEnv>()
    .get("/providers", (c) => c.json(c.var.service.providers(readQuery(c, pageQuery))))
    .post("/check", async (c) => {
      await heedOnly(c, "query", "body");
      const { pipeline } = readQuery(c, checkQuery);
      return c.json({ warnings: await c.var.service.pipelines.check(await readJson(c), pipeline) });
    })
    .get("/cache", async (c) => c.json(await c.var.service.cache.stats()))
    .delete("/cache", async (c) => {
      await heedOnly(c, "query");
      return c.json({ removed: await c.var.service.cache.purge(readQuery(c, purgeQuery)) });
    })
    .post("/maintenance", async (c) => {
      await heedOnly(c);
      const done = await c.var.service.maintain(c.var.background);
      if (done.recovered > 0) await c.var.service.idle(RECOVERY_WAIT_MS);
      return c.json(done);
    });
}
