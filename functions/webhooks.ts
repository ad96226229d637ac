import { Hono } from "hono";
import type { AppEnv } from "./env.ts";
import { readRaw } from "./request.ts";

/** The route under `/webhooks`. A delivery's signature stands in for the token. */
export function webhookRoutes(): Hono<AppEnv> {
  return new Hono<AppEnv>().post("/:name", async (c) => {
    const request = {
      headers: c.req.raw.headers,
      url: new URL(c.req.url),
      bytes: () => readRaw(c),
    };
    const answer = await c.var.service.deliveries.receive(
      c.req.param("name"),
      request,
      c.var.background,
    );
    if ("handshake" in answer) return c.json(answer.handshake as object);
    if ("run" in answer) c.set("run", answer.run ?? undefined);
    return c.json(answer);
  });
}
