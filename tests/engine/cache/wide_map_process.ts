/** Run as a program, this serves one request for a map of new elements, and prints its counts. */
import { createApp } from "../../../functions/mod.ts";
import { openDatabase } from "../../../lib/store/mod.ts";
import { sumOfSquares } from "../../contract/documents.ts";
import { providers } from "../../contract/providers.ts";
import { Registry } from "../../../lib/mod.ts";

const db = await openDatabase(Deno.args[0]);
const app = createApp({ db, registry: new Registry(providers), withoutToken: "allow", log: false });
await app.service.pipelines.put("wide", sumOfSquares());
const In = Array.from({ length: Number(Deno.args[1]) }, (_, place) => place);
const body = JSON.stringify({ params: { In } });
const response = await app.request("/v1/pipelines/wide/runs", { method: "POST", body });
const { status, executed } = await response.json();
console.log(JSON.stringify({ status, executed }));
await db.close();
