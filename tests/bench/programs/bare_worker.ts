/** A Worker of Hono, zod and drizzle, whose one route checks its query and reads D1. */
import { drizzle } from "drizzle-orm/d1";
import { Hono } from "hono";
import * as z from "zod";
import { answers, CREATE_TABLES } from "./tables.ts";

const query = z.strictObject({ limit: z.coerce.number().int().min(1).max(200).default(50) });

export default new Hono<{ Bindings: { DB: Parameters<typeof drizzle>[0] } }>()
  .post("/set-up", async (c) => {
    const db = drizzle(c.env.DB);
    for (const statement of CREATE_TABLES) await db.run(statement);
    const names: string[] = await c.req.json();
    await db.insert(answers).values(names.map((name) => ({ name, outputs: "{}" })));
    return c.json({});
  })
  .get("/v1/pipelines", async (c) => {
    const { limit } = query.parse(c.req.query());
    const items = await drizzle(c.env.DB).select().from(answers).orderBy(answers.name).limit(limit);
    return c.json({ items });
  });
