/**
 * The server of the browser tests: the app, mounted in a site under `PREFIX`, with the
 * examples and the fixtures. `POST /open-gates` lets waiting runs go on.
 */
import { Hono } from "hono";
import { createApp, readSettings } from "@edgeline/edgeline/app";
import { openDatabase } from "@edgeline/edgeline/database";
import { exampleDocuments } from "../../../examples/mod.ts";
import { documents, openGates, registry } from "./fixtures.ts";

const settings = readSettings(Deno.env.toObject());
const prefix = Deno.env.get("PREFIX") ?? "";
const db = await openDatabase(settings.databaseUrl!);
const app = createApp({ ...settings.app, db, registry, withoutToken: "loopback", log: false });
const csv = await Deno.readTextFile(new URL("../../../examples/weather.csv", import.meta.url));
await app.service.pipelines.seed({ ...exampleDocuments(csv), ...documents });
app.service.start();

const site = new Hono().post("/open-gates", (c) => c.json(openGates())).route(prefix || "/", app);
Deno.serve({
  hostname: "127.0.0.1",
  port: 0,
  onListen: ({ port }) => console.log(`Listening on http://127.0.0.1:${port}${prefix}`),
}, site.fetch);
