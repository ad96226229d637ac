import { Hono } from "hono";
import { deliveriesQuery, pageQuery } from "../schema/requests.ts";
import type { StoredTrigger } from "../lib/triggers/triggers.ts";
import { type AppContext, type AppEnv, linkTo } from "./env.ts";
import { heedOnly, readJson, readQuery, refuseHeader } from "./request.ts";

/** A trigger, with the URL to give its sender. */
export interface TriggerRecord extends StoredTrigger {
  /** Where its deliveries go. */
  url: string;
}

/** Adds a trigger's URL. */
function withUrl(c: AppContext, trigger: StoredTrigger): TriggerRecord {
  return { ...trigger, url: new URL(linkTo(c, "webhooks", trigger.name), c.req.url).href };
}

/** The routes under `/v1/triggers`. */
export function triggerRoutes(): Hono<AppEnv> {
  return new Hono<AppEnv>()
    .get("/", async (c) => {
      const { items, next } = await c.var.service.triggers.list(readQuery(c, pageQuery));
      return c.json({ items: items.map((trigger) => withUrl(c, trigger)), next });
    })
    .put("/:name", async (c) => {
      await heedOnly(c, "body");
      const { trigger, created } = await c.var.service.triggers.put(
        c.req.param("name"),
        await readJson(c),
      );
      return c.json(withUrl(c, trigger), created ? 201 : 200);
    })
    .get(
      "/:name",
      async (c) => c.json(withUrl(c, await c.var.service.triggers.get(c.req.param("name")))),
    )
    .delete("/:name", async (c) => {
      await heedOnly(c);
      await c.var.service.triggers.delete(c.req.param("name"));
      return c.body(null, 204);
    })
    .get("/:name/deliveries", async (c) => {
      return c.json(
        await c.var.service.deliveries.list(c.req.param("name"), readQuery(c, deliveriesQuery)),
      );
    })
    .get("/:name/deliveries/:id", async (c) => {
      return c.json(await c.var.service.deliveries.get(c.req.param("name"), c.req.param("id")));
    })
    .post("/:name/deliveries/:id/replay", async (c) => {
      await heedOnly(c);
      refuseHeader(c, "Idempotency-Key");
      const { name, id } = c.req.param();
      const receipt = await c.var.service.deliveries.replay(name, id, c.var.background);
      if ("run" in receipt) c.set("run", receipt.run ?? undefined);
      return c.json(receipt);
    });
}
