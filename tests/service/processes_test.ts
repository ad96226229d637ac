/** Real server processes on one database file, killed and locked out. */
import { assert, assertEquals, assertObjectMatch } from "@std/assert";
import { Webhook } from "standardwebhooks";
import { MAX_STRIKES, SUSPECT_STRIKES } from "../../lib/store/run_queries.ts";
import { chain } from "../contract/chain.ts";
import { loopback } from "../outbound/loopback.ts";
import { start } from "../store/drivers/processes.ts";
import { type Api, eventually, type Json } from "../support/api.ts";
import { ServerProcess } from "../support/app.ts";
import { systemTest, tempDir } from "../support/system.ts";
import { registry } from "./fatal_server.ts";
import {
  ASYNC,
  bench,
  enqueue,
  hook,
  logOf,
  post,
  SECRET,
  SECRET_NAME,
  senderTo,
} from "./support.ts";

const env = { [SECRET_NAME]: SECRET, EDGELINE_LEASE_SECONDS: "2" };

async function all(api: Api, path: string): Promise<Json[]> {
  const items = [];
  for (let cursor = ""; cursor !== null;) {
    const { body } = await api.get(`${path}?limit=200&cursor=${cursor}`);
    items.push(...body.items);
    cursor = body.next;
  }
  return items;
}

/** Works through some numbers, ten at a time. */
async function inParallel(numbers: Iterable<number>, work: (n: number) => Promise<void>) {
  const shared = [...numbers].values();
  await Promise.all(Array.from({ length: 10 }, async () => {
    for (const n of shared) await work(n);
  }));
}

systemTest("500 deliveries with duplicates make one run each, through four SIGKILLs", async () => {
  await using folder = await tempDir();
  const options = { file: `${folder.path}/edgeline.db`, env };
  await using first = await ServerProcess.start(options);
  await using second = await ServerProcess.start(options);
  const servers = [first, second];
  await first.api.store("p", chain({ slow: 100 }, "square"));
  await hook(first.api, { scheme: "github" });

  /** For each delivery, the answers that acknowledged it. */
  const receipts = new Map<number, Json[]>();
  async function send(n: number, { api }: ServerProcess): Promise<boolean> {
    const answer = await senderTo(api, "github")({ in: n }, { id: `d${n}` }).catch(() => {});
    if (answer === undefined) return false;
    assertEquals(answer.status, 200, answer.text);
    receipts.set(n, [...receipts.get(n) ?? [], answer.body]);
    return true;
  }
  for (let round = 0; round < 5; round++) {
    const [victim, survivor] = [servers[round % 2], servers[(round + 1) % 2]];
    let restarted: Promise<void> | undefined;
    await inParallel(Array.from({ length: 100 }, (_, n) => round * 100 + n), async (n) => {
      if (n % 100 === 60 && round < 4) restarted = victim.restart("SIGKILL");
      // Every third goes to both at once. One that gets no answer is sent again.
      const targets = n % 3 === 0 ? servers : [servers[n % 2]];
      const answered = await Promise.all(targets.map((server) => send(n, server)));
      if (!answered.includes(true)) assert(await send(n, survivor));
    });
    await restarted;
  }

  assertEquals(receipts.size, 500);
  await inParallel(receipts.keys(), async (n) => {
    const answers = receipts.get(n)!;
    assertEquals(new Set(answers.map(({ run }) => run)).size, 1);
    assert(answers.filter(({ duplicate }) => !duplicate).length <= 1);
    const { status, outputs } = await second.api.ended(answers[0].run);
    assertEquals([status, outputs], ["succeeded", { Out: n * n }]);
  });
  const runs = await all(first.api, "/v1/runs");
  assertEquals([runs.length, (await all(first.api, "/v1/triggers/t/deliveries")).length], [
    500,
    500,
  ]);
  assert(runs.some(({ attempts }) => attempts > 1), "No kill interrupted a run");
  const endings = servers.flatMap(({ log }) => log.filter(({ event }) => event === "run"));
  assertEquals(new Set(endings.map(({ run }) => run)).size, endings.length, "A run ended twice");
});

systemTest("one Idempotency-Key at two processes at once makes one run", async () => {
  await using folder = await tempDir();
  const options = { file: `${folder.path}/edgeline.db` };
  await using first = await ServerProcess.start(options);
  await using second = await ServerProcess.start(options);
  await first.api.store("p", chain({ slow: 20 }, "square"));
  for (let n = 0; n < 20; n++) {
    const headers = { "idempotency-key": `k${n}`, ...(n % 2 === 0 && ASYNC) };
    const answers = await Promise.all([first, second].map(({ api }) => post(api, n, headers)));
    const statuses = answers.map(({ status }) => status).sort().join();
    assert((n % 2 === 0 ? ["202,202"] : ["200,409", "200,200"]).includes(statuses), statuses);
    const [id, other] = answers.map(({ body }) => body.id ?? body.run);
    assertEquals(id, other);
    assertObjectMatch(await first.api.ended(id), { outputs: { Out: n * n }, attempts: 1 });
  }
  assertEquals((await all(first.api, "/v1/runs")).length, 20);
});

systemTest("a locked database gives 503, and nothing acknowledged afterwards is lost", async () => {
  await using folder = await tempDir();
  const file = `${folder.path}/edgeline.db`;
  await using server = await ServerProcess.start({ file, env });
  const { api } = server;
  await api.store("p", chain({ slow: 500 }, "square"));
  const send = await hook(api);
  const before = (await send({ in: 0 })).body.run;
  await api.store("p", chain("square"));
  {
    await using _ = await start("lock", file, "PRAGMA busy_timeout = 60000; BEGIN IMMEDIATE");
    const refused = [send({ in: 1 }, { id: "1" }), post(api, 1, ASYNC), post(api, 1)];
    for (const { status, headers } of await Promise.all(refused)) {
      assertEquals([status, headers.get("retry-after")], [503, "2"]);
    }
    assertEquals((await logOf(api)).length, 1);
  }

  const runs = [before];
  for (let n = 1; n <= 10; n++) {
    const { body } = await send({ in: n }, { id: `${n}` });
    assertEquals(body.duplicate, false);
    runs.push(body.run);
  }
  runs.push(await enqueue(api, 11), (await post(api, 12)).body.id);
  // What was acknowledged but never committed would go with the process.
  await server.restart("SIGKILL");
  for (const [n, id] of runs.entries()) assertEquals((await api.ended(id)).outputs, { Out: n * n });
  assertEquals((await all(api, "/v1/runs")).length, runs.length);
});

systemTest("a run that kills its workers fails, and its neighbours succeed", async () => {
  await using app = await bench(["fatal"], { registry });
  await app.app.service.close();
  await app.api.store("slow", chain({ slow: 400 }));
  const neighbours = [];
  for (const In of [1, 2, 3]) {
    const path = "/v1/pipelines/slow/runs";
    neighbours.push((await app.api.call("POST", path, { params: { In } }, ASYNC)).body.id);
  }
  const poison = await enqueue(app.api, 0);

  await using server = await ServerProcess.start({
    file: app.file,
    script: new URL("fatal_server.ts", import.meta.url),
    env: { EDGELINE_LEASE_SECONDS: "0.3" },
  });
  for (let deaths = 0; deaths < MAX_STRIKES; deaths++) {
    assertEquals((await server.ended).success, false);
    await server.restart();
  }
  assertObjectMatch(await server.api.ended(poison), {
    status: "failed",
    attempts: MAX_STRIKES,
    error: { code: "abandoned" },
  });
  for (const id of neighbours) {
    const { status, attempts } = await server.api.ended(id);
    assertEquals([status, attempts <= SUSPECT_STRIKES + 1], ["succeeded", true]);
  }
});

systemTest("a callback that was refused is sent by the process that comes next", async () => {
  let status = 500;
  await using receiver = loopback(() =>
    new Response(null, { status, headers: { "retry-after": "2" } })
  );
  await using folder = await tempDir();
  await using server = await ServerProcess.start({
    file: `${folder.path}/edgeline.db`,
    env: { ...env, EDGELINE_ALLOW_HOSTS: receiver.host },
  });
  await server.api.store("p", chain("square"));
  const send = await hook(server.api, { callback: { url: receiver.url, secret: SECRET_NAME } });
  const { run } = (await send({ in: 3 })).body;
  const state = async () => (await server.api.get(`/v1/runs/${run}`)).body.callback;
  await eventually(async () => (await state()).error, "a refusal");
  await server.kill("SIGKILL");
  status = 200;
  await server.restart();
  await eventually(async () => (await state()).status === "delivered", "the callback");
  const { body, headers } = receiver.seen.at(-1)!;
  assertObjectMatch(new Webhook(SECRET).verify(body, headers) as Json, { outputs: { Out: 9 } });
  assertEquals(headers["webhook-id"], receiver.seen[0].headers["webhook-id"]);
});
