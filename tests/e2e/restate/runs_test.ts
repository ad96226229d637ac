/** What a run on Restate does while nothing goes wrong with the cluster. */
import { assert, assertEquals, assertLessOrEqual, assertStringIncludes } from "@std/assert";
import { Api, eventually, type Json } from "../../support/api.ts";
import { documentOf, each, formula, gather, given, node, range, SQUARES } from "./documents.ts";
import { GATE_EVERY, SECRET } from "./providers.ts";
import { doings, sharedRig } from "./rig.ts";

const test = sharedRig();
const CLEAN = { pins: 0, texts: 0 };

function reasons(run: Json): Json {
  return Object.fromEntries(
    doings(run).map(({ key, executed, reason }) => [key, [executed, reason]]),
  );
}

test("a map of 1,000 gives the naive result on both workers; one more element runs alone", async (rig) => {
  const lab = rig.lab();
  await rig.store("squares", SQUARES);
  const params = { Xs: range(1_000), Lab: lab.path };
  const first = await rig.agree("squares", { params });
  assertEquals([first.outputs.Total, first.executed, rig.steps(first)], [332_833_500, 1_001, 17]);
  const onWorkers = () => lab.notes("call").filter(({ pid }) => pid !== Deno.pid);
  assertEquals(onWorkers().length, 1_000);
  assertEquals(
    new Set(onWorkers().map(({ pid }) => pid)),
    new Set(rig.cluster.workers.map(({ pid }) => pid)),
  );

  const next = await rig.agree("squares", { params: { ...params, Xs: range(1_001) } });
  assertEquals(reasons(next), {
    Square: [1, "input changed: X"],
    Total: [1, "input changed: Squares"],
  });
  assertEquals([onWorkers().slice(1_000).map(({ x }) => x), rig.steps(next)], [[1_000], 2]);
  assertEquals(await rig.leftovers(), CLEAN);
});

test("results and reasons pass between Restate and the naive scheduler", async (rig) => {
  const params = { Xs: [1, 2, 3], Lab: rig.lab().path };
  await rig.store("shared", SQUARES);
  await rig.api.run("shared", { params });
  const spread = await rig.run("shared", { params: { ...params, Xs: [1, 2, 3, 4] } });
  assertEquals(reasons(spread).Square, [1, "input changed: X"]);
  await rig.api.call("DELETE", "/v1/cache?provider=square");
  const naive = await rig.api.run("shared", { params: { ...params, Xs: [1, 2, 3, 4] } });
  assertEquals(reasons(naive), { Square: [4, "evicted"], Total: [0, "cached"] });
});

test("a run that the cache answers in full needs no Restate", async (rig) => {
  const params = { Xs: [5, 6, 7], Lab: rig.lab().path };
  await rig.store("answered", SQUARES);
  const { outputs } = await rig.run("answered", { params });
  await using gone = await rig.serve({ RESTATE_URL: `${rig.cluster.restate.admin}/nothing` });
  const again = await rig.run("answered", { params }, new Api(gone.url));
  assertEquals([again.outputs, again.executed], [outputs, 0]);
});

test("a chain is one step, with early cutoff inside it", async (rig) => {
  const links = range(40).map((n) => formula(`N${n + 1}`, `$floor(x) + ${n}`, { x: `N${n}` }));
  await rig.store("chain", documentOf(["N40"], [given("N0"), ...links]));
  const first = await rig.agree("chain", { params: { N0: 1.25 } });
  assertEquals([first.executed, rig.steps(first)], [40, 1]);
  assertEquals((await rig.agree("chain", { params: { N0: 1.5 } })).executed, 1);
});

test("forks run as steps of their own, but a deep ladder of cheap nodes takes few", async (rig) => {
  const rungs = range(100).flatMap((n) =>
    ["L", "R"].map((side, salt) =>
      node(`${side}${n + 1}`, "fold@1", { l: `L${n}`, r: `R${n}` }, { salt: 2 * n + salt })
    )
  );
  await rig.store("ladder", documentOf(["L100", "R100"], [given("L0"), given("R0"), ...rungs]));
  const params = { L0: 1, R0: 2 };
  assertEquals(rig.steps(await rig.agree("ladder", { params, targets: ["L1", "R1"] })), 2);
  assertLessOrEqual(rig.steps(await rig.agree("ladder", { params })), 100);
});

test("a large map goes in more batches than may run at once", async (rig) => {
  await using narrow = await rig.serve({
    EDGELINE_RESTATE_STEPS: "2",
    EDGELINE_RESTATE_BATCH: "5",
  });
  const lab = rig.lab();
  await rig.store("narrow", SQUARES);
  const params = { Xs: range(50), Lab: lab.path };
  const run = await rig.run("narrow", { params }, new Api(narrow.url));
  assertEquals([run.outputs.Squares, rig.steps(run)], [params.Xs.map((x) => x * x), 11]);
});

test("equal elements are computed once, as on the other schedulers", async (rig) => {
  await rig.store("equal", SQUARES);
  const params = { Xs: range(200).map((x) => x % 7), Lab: rig.lab().path };
  assertEquals(reasons(await rig.agree("equal", { params })).Square, [7, "first run"]);
});

test("a failure names its element in the whole list, and is not retried", async (rig) => {
  const lab = rig.lab();
  await rig.store("failing", SQUARES);
  const params = { Xs: range(100).with(83, -1), Lab: lab.path };
  const run = await rig.agree("failing", { params });
  assertEquals(run.error, {
    code: "node",
    message: 'The provider square@1 failed for "Square" at X[83] = -1: it is negative',
    ...{ node: "Square", provider: "square@1", element: { X: 83 } },
  });
  assertEquals(run.nodes.map(({ key, status, tasks }: Json) => [key, status, tasks]), [
    ["Square", "failed", 100],
  ]);
  assertEquals(lab.notes("call").filter(({ pid, x }) => x < 0 && pid !== Deno.pid).length, 1);
});

test("a failure stops the other steps", async (rig) => {
  const lab = rig.lab().closeGate();
  await rig.store("stopping", SQUARES);
  const run = await rig.run("stopping", { params: { Xs: [GATE_EVERY - 1, -1], Lab: lab.path } });
  assertEquals(run.error.element, { X: 1 });
  await eventually(() => rig.steps(run) === 2, "both steps to end");
  assertEquals([lab.notes("aborted"), await rig.leftovers()], [lab.notes("held"), CLEAN]);
});

test("progress shows while steps run, and a cancel stops them and keeps their results", async (rig) => {
  const lab = rig.lab().closeGate();
  await rig.store("cancelled", SQUARES);
  const params = { Xs: range(16 * GATE_EVERY), Lab: lab.path };
  const id = await rig.queue("cancelled", { params });
  const { nodes } = await eventually(async () => {
    const { body } = await rig.api.get(`/v1/runs/${id}`);
    return body.executed === params.Xs.length && body;
  }, "the progress of every step");
  assertEquals([nodes.length, nodes[0].status, nodes[0].reason], [1, "running", "first run"]);

  assertEquals((await rig.api.call("POST", `/v1/runs/${id}/cancel`)).body.status, "cancelled");
  await eventually(() => rig.steps({ id }) === 16, "the steps to stop");
  await rig.server.app.service.idle();
  assertEquals([lab.notes("aborted").length, await rig.leftovers()], [16, CLEAN]);
  lab.openGate();
  assertEquals(reasons(await rig.run("cancelled", { params })).Square[0], 16);
});

/** Noise is read in three rounds: by its collect, after a reduce of that, and after another. */
const NOISE = documentOf(["Checks", "All"], [
  ...[given("Xs"), given("Lab"), each("X", "Xs")],
  node("Noise", "noise@1", { x: "X", lab: "Lab" }),
  gather("All", "Noise", "X"),
  formula("Copy", "all", { all: "All" }),
  formula("Check", "copy[$$.x] = noise", { copy: "Copy", x: "X", noise: "Noise" }),
  gather("Checks", "Check", "X"),
]);

for (
  const [how, variables, cache] of [
    ["with the cache on", {}, "use"],
    ["with the cache off", {}, "off"],
    ["while the cache evicts everything", { EDGELINE_CACHE_BYTES: "6000" }, "use"],
  ] as const
) {
  test(`the long values of an uncached node are computed once and reach every reader, ${how}`, async (rig) => {
    await using server = await rig.serve(variables);
    const [api, lab] = [new Api(server.url), rig.lab()];
    await api.store("noise", NOISE);
    const { body: before } = await api.get("/v1/cache");
    const run = await rig.run("noise", { params: { Xs: range(40), Lab: lab.path }, cache }, api);
    assertEquals(run.outputs.Checks, Array(40).fill(true));
    assertEquals([lab.notes("noise").length, await rig.leftovers()], [40, CLEAN]);
    if (cache === "off") assertEquals((await api.get("/v1/cache")).body, before);
  });
}

test("a value that expires between two rounds is one value for the whole run", async (rig) => {
  await rig.store(
    "brief",
    documentOf(["Same"], [
      node("Brief", "brief@1"),
      formula("Left", "b & 'l'", { b: "Brief" }),
      formula("Right", "b & 'r'", { b: "Brief" }),
      formula("Same", "[b, l = b & 'l', r = b & 'r']", { b: "Brief", l: "Left", r: "Right" }),
    ]),
  );
  const [first, second] = [await rig.run("brief"), await rig.run("brief")];
  assertEquals([first.outputs.Same.slice(1), first.executed], [[true, true], 4]);
  assert(second.outputs.Same[0] !== first.outputs.Same[0]);
});

/** Xs -> X -> Made -> All -> Out, where `Made` and `Out` are in different steps. */
function passing(maker: string, reader: (inputs: object) => ReturnType<typeof node>) {
  const made = [given("Xs"), each("X", "Xs"), node("Made", maker, { x: "X" })];
  return documentOf(["Out"], [...made, gather("All", "Made", "X"), reader({ value: "All" })]);
}

test("values that JSON lacks travel whole", async (rig) => {
  await rig.store("exotic", passing("exotic@1", (inputs) => node("Out", "same@1", inputs)));
  const { outputs } = await rig.agree("exotic", { params: { Xs: [1, 2] } });
  assertEquals(outputs.Out[1].$edgeline, "Map");
});

test("a value that contains a secret travels, and never lies in the database as it is", async (rig) => {
  await rig.store("secret", passing("withSecret@1", (inputs) => node("Out", "same@1", inputs)));
  await rig.sql("create table seen (text)");
  await rig.sql(`create trigger seeing after insert on edgeline_chunks
    begin insert into seen values (new.text); end`);
  const { outputs } = await rig.agree("secret", { params: { Xs: [0, 3_000] } });
  await rig.sql("drop trigger seeing");
  assertEquals(outputs.Out[0], "[EDGELINE_SECRET_KEY]");
  const texts = (await rig.sql("select text from seen")).join();
  assertEquals([texts.includes('"sealed"'), texts.includes(SECRET)], [true, false]);
});

test("a value with no encoding passes along a chain, and is refused by name at a fork", async (rig) => {
  const calls = ["A", "B"].map((key) => node(key, "callFunction@1", { f: "F" }));
  await rig.store("function", documentOf(["A", "B"], [node("F", "makeFunction@1"), ...calls]));
  assertEquals((await rig.agree("function", { targets: ["A"] })).outputs, { A: 7 });
  const { error } = await rig.run("function");
  assertEquals(error.node, "F");
  assertStringIncludes(error.message, "cannot travel between Restate's workers: it is a function");
});

test("decorators wrap the providers on the workers", async (rig) => {
  const document = documentOf(["B"], [given("A"), formula("B", "a + 1", { a: "A" })]);
  await rig.store("decorated", { ...document, decorators: ["doubled@1"] });
  assertEquals((await rig.agree("decorated", { params: { A: 20 } })).outputs, { B: 42 });
});

test("the API's limits hold on the workers, over the whole run", async (rig) => {
  await using server = await rig.serve({
    EDGELINE_MAX_TASKS: "30",
    EDGELINE_MAX_EXPRESSION_STEPS: "2000",
  });
  const api = new Api(server.url);
  await api.store("limited", SQUARES);
  await api.store("endless", documentOf(["A"], [formula("A", "$sum([1..9999].($ * 2))", {})]));
  for (
    const [name, params, limit] of [
      ["limited", { Xs: range(30), Lab: rig.lab().path }, "tasks"],
      ["endless", {}, "expressionSteps"],
    ] as const
  ) {
    const request = { params, cache: "off" };
    const { error } = await rig.run(name, request, api);
    const { body } = await api.call("POST", `/v1/pipelines/${name}/runs`, request);
    assertEquals([error, error.limit], [(await api.ended(body.run)).error, limit]);
  }
});

test("a damaged cached value is computed again, with a warning", async (rig) => {
  const document = documentOf(["B"], [
    ...[given("P"), given("Q"), node("A", "foldLong@1", { p: "P" }, { salt: 987 })],
    node("B", "fold@1", { a: "A", q: "Q" }, { salt: 0 }),
  ]);
  await rig.store("damaged", document);
  await rig.run("damaged", { params: { P: 1, Q: 1 } });
  await rig.sql(`update edgeline_chunks set text = '"0"' where text like '"30598xxx%'`);
  const run = await rig.run("damaged", { params: { P: 1, Q: 2 } });
  assertEquals([run.outputs, reasons(run).A], [{ B: 30_598 * 31 + 2 }, [1, "damaged"]]);
  assertEquals(run.warnings.map(({ code, key }: Json) => [code, key]), [["damaged", "A"]]);
});

test("a worker refuses a provider version that it lacks", async (rig) => {
  await rig.api.store("newer", documentOf(["F"], [node("F", "makeFunction@2")]));
  const { error } = await rig.run("newer");
  assertEquals([error.code, error.errors], ["invalid", [{
    pointer: "/nodes/0/provider",
    detail: '"makeFunction@2" is not deployed; the registry has "makeFunction@1"',
  }]]);
  assertStringIncludes(error.message, "A Restate worker refused the run");
});

test("a failed run that a redelivery restarts runs afresh", async (rig) => {
  const lab = rig.lab();
  await rig.api.store("delivered", { ...SQUARES, scheduler: "restate" });
  await rig.api.call("PUT", "/v1/triggers/hook", {
    ...{ pipeline: "delivered", scheme: "token", secret: "EDGELINE_SECRET_KEY" },
    params: { Xs: "body.xs", Lab: "body.lab" },
  });
  const deliver = async (): Promise<string> =>
    (await rig.api.call("POST", "/webhooks/hook", { xs: [2, 3], lab: `${lab.path}/later` }, {
      "x-edgeline-token": SECRET,
      "idempotency-key": "once",
    })).body.run;
  const id = await deliver();
  assertEquals((await rig.api.ended(id)).error.node, "Square");
  await Deno.mkdir(`${lab.path}/later`);
  assertEquals(await deliver(), id);
  assertEquals((await rig.api.ended(id)).outputs.Total, 13);
});

test("workers that have another database than the API say so", async (rig) => {
  await using server = await rig.serve({ DATABASE_URL: ":memory:" });
  const api = new Api(server.url);
  await api.store("apart", SQUARES);
  const { error } = await rig.run("apart", { params: { Xs: [1], Lab: rig.lab().path } }, api);
  assertStringIncludes(error.message, "give them the API's DATABASE_URL");
});
