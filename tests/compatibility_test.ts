/** What a release stored opens whole in every later one. The fixtures are never edited. */
import { assertEquals, assertObjectMatch } from "@std/assert";
import { Webhook } from "standardwebhooks";
import { fromDocument, type NodeReport, toDocument } from "../lib/mod.ts";
import { CALLBACK_HOST, registry, secrets } from "./fixtures/released/code.ts";
import answers from "./fixtures/released/database_answers.json" with { type: "json" };
import document from "./fixtures/released/document_format_1.json" with { type: "json" };
import { loopback } from "./outbound/loopback.ts";
import { eventually } from "./support/api.ts";
import { testApp } from "./support/app.ts";
import { sign } from "./support/senders.ts";
import { systemTest, tempDir } from "./support/system.ts";

const SINCE = "2026-01-02T03:04:05.000Z";
/** So that the fixture's runs are not pruned for their age. */
const FOR_EVER = 365_000;

async function restore(folder: string, callbackHost = CALLBACK_HOST) {
  const file = `${folder}/released.db`;
  const dump = await Deno.readTextFile(new URL("fixtures/released/database.sql", import.meta.url));
  const { default: Engine } = await import("libsql");
  const db = new Engine(file);
  db.exec(dump.replaceAll(CALLBACK_HOST, callbackHost));
  db.close();
  return testApp({ file, registry, secrets, allowHosts: [callbackHost], retentionDays: FOR_EVER });
}

Deno.test("a released document of format 1 gives the same results, and is written back whole", async () => {
  const pipeline = fromDocument(document, registry);
  const targets = document.outputs.map((name) => pipeline.key(name));
  assertEquals(await pipeline.compute(targets), [[1.49, 2.97], 4.46, new Date(SINCE)]);
  assertEquals<unknown>(toDocument(pipeline, targets), document);
});

systemTest("a released database answers as it did", async () => {
  await using folder = await tempDir();
  await using restored = await restore(folder.path);
  for (const [path, answer] of Object.entries(answers)) {
    const { status, body } = await restored.api.get(path);
    assertEquals(status, 200, path);
    assertObjectMatch(body, answer, path);
  }
  assertEquals((await restored.api.get("/v1/pipelines/old")).status, 404);
});

systemTest("a released database's keys still count, and what it owes is carried out", async () => {
  await using receiver = loopback();
  await using folder = await tempDir();
  await using restored = await restore(folder.path, receiver.host);
  const { api } = restored;
  const [queued, _failed, long, first] = answers["/v1/runs"].items;

  const again = await api.call("POST", "/v1/pipelines/orders/runs", { version: 1 }, {
    "idempotency-key": "first",
  });
  assertEquals(again.body.id, first.id);
  assertEquals((await api.call("POST", `/v1/runs/${long.id}/replay`)).body.outputs.Total, 5.37);

  const body = JSON.stringify({ paid: true, tax: 0.2 });
  const headers = await sign("github", secrets.EDGELINE_SECRET_SHOP, body, { id: "waiting" });
  const repeat = await api.call("POST", "/webhooks/shop", body, headers);
  assertEquals(repeat.body, { run: queued.id, duplicate: true });

  const post = await eventually(() => receiver.seen.at(0), "the callback");
  const run = new Webhook(secrets.EDGELINE_SECRET_SHOP).verify(post.body, post.headers);
  assertObjectMatch(run as Record<string, unknown>, {
    id: queued.id,
    outputs: { Grosses: [1.5, 3], Total: 4.5 },
  });
});

systemTest("what a release cached for a user's own provider is still a hit", async () => {
  await using folder = await tempDir();
  await using restored = await restore(folder.path);
  const { api, sql } = restored;
  // Without the shortcuts, the result has to be found under its own key.
  await sql({ sql: "delete from edgeline_cache_entries where kind = 'shortcut'", args: [] });
  const run = await api.run("orders", { version: 1 });
  const total = run.nodes.find(({ provider }: { provider: string }) => provider === "sum@2");
  assertEquals([run.outputs.Total, total.reason], [4.46, "cached"]);
});

systemTest("what a built-in cached before it was corrected is computed again", async () => {
  await using folder = await tempDir();
  await using restored = await restore(folder.path);
  const [, , , first] = answers["/v1/runs"].items;
  const { body } = await restored.api.call("POST", `/v1/runs/${first.id}/replay`);
  assertEquals(
    body.nodes.map(({ provider, executed, cached }: NodeReport) => [provider, executed, cached]),
    // The user's own provider gets the same input as before, so its result is kept.
    [["csv.parse@1", 1, 0], ["expr@1", 2, 0], ["sum@2", 0, 1]],
  );
});
