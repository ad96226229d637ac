/** A Hono handler with one read and one durable insert, both prepared, and nothing else. */
import { createClient } from "@libsql/client";
import { assertEquals } from "@std/assert";
import { eq, sql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/libsql";
import { Hono } from "hono";
import { lattice, outputsOf } from "../lattice.ts";
import { answers, CREATE_TABLES, requests } from "./tables.ts";

const client = createClient({ url: Deno.args[0] });
await client.executeMultiple(
  ["PRAGMA journal_mode = WAL", "PRAGMA synchronous = FULL", ...CREATE_TABLES].join(";"),
);
assertEquals((await client.execute("PRAGMA synchronous")).rows[0][0], 2);
const db = drizzle(client);
await db.insert(answers).values({
  name: "small",
  outputs: JSON.stringify(outputsOf(lattice(10, 1))),
});

const find = db.select().from(answers).where(eq(answers.name, sql.placeholder("name"))).prepare();
const add = db.insert(requests).values({ body: sql.placeholder("body") }).prepare();

const app = new Hono().post("/:name", async (c) => {
  const body = await c.req.json();
  const found = await find.get({ name: c.req.param("name") });
  const { lastInsertRowid } = await add.run({ body: JSON.stringify(body) });
  return c.json({ run: `${lastInsertRowid}`, outputs: JSON.parse(found!.outputs) });
});

Deno.serve({
  hostname: "127.0.0.1",
  port: 0,
  onListen: ({ port }) => console.log(`http://127.0.0.1:${port}`),
}, app.fetch);
