import { AsyncLocalStorage } from "node:async_hooks";
import { assertEquals, assertObjectMatch, assertRejects, assertThrows } from "@std/assert";
import {
  ConcurrentScheduler,
  EdgelineError,
  type Hooks,
  key,
  MemoryCache,
  Pipeline,
  provider,
  ProviderError,
} from "../../lib/mod.ts";
import { A, B, plusOne } from "../graph/support.ts";

const [As, Bs] = [key<number[]>("As"), key<number[]>("Bs")];

function recorder(log: string[], name = ""): Hooks {
  const note = (event: string) => log.push(`${name} ${event}`.trim());
  return {
    start: () => note("start"),
    before: ({ key }) => note(`before ${key}`),
    async around({ key }, next) {
      note(`enter ${key}`);
      await next();
      note(`leave ${key}`);
    },
    after: ({ key }) => note(`after ${key}`),
    error: ({ key, attempt, message }) => note(`error ${key} ${attempt} ${message}`),
    end: ({ status }) => note(status),
  };
}

function nextTurn(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve));
}

Deno.test("a pipeline's hooks come before a run's, which see that run alone", async () => {
  const log: string[] = [];
  const pipeline = new Pipeline([plusOne(A)], { hooks: recorder(log, "p") });
  await pipeline.compute(A, { hooks: [recorder(log, "r")] });
  assertEquals(
    log.join(", "),
    "p start, r start, p before A, r before A, p enter A, r enter A, r leave A, p leave A, " +
      "p after A, r after A, p succeeded, r succeeded",
  );
  log.length = 0;
  await pipeline.copy().plan(A).compute();
  assertEquals(log.map((line) => line[0]).join(""), "pppppp");
});

Deno.test("hooks see every parameter, call and hit, with element, inputs and result", async () => {
  const seen: unknown[] = [];
  const hooks: Hooks = {
    after: ({ kind, key, provider, element, inputs, result }) =>
      seen.push([kind, key, provider, element, inputs, result]),
  };
  const pipeline = new Pipeline([plusOne(B, A)]).each(A, As).collect(Bs, B, { over: A });
  const cache = new MemoryCache();
  await pipeline.compute(Bs, { cache, params: [As.is([5])] });
  await pipeline.compute(Bs, { cache, params: [As.is([5, 7])], hooks });
  assertEquals(seen, [
    ["parameter", "As", undefined, {}, {}, [5, 7]],
    ["hit", "B", "plusOne@1", { A: 0 }, { in0: 5 }, 6],
    ["call", "B", "plusOne@1", { A: 1 }, { in0: 7 }, 8],
  ]);
});

Deno.test("hooks cannot change a value, by what they do to it or by what they return", async () => {
  const spoil = (value: unknown) => Array.isArray(value) && value.fill(0);
  const hooks: Hooks = {
    before: ({ inputs }) => spoil(inputs.list),
    around: async (_, next) => (await next(), [0]),
    after: ({ result }) => spoil(result),
    end: ({ outputs }) => spoil(outputs?.Bs),
  };
  const same = provider({ name: "same", inputs: { list: As }, output: Bs, run: (i) => i.list });
  const pipeline = new Pipeline([same]).set(As, [1, 2]);
  const cache = new MemoryCache();
  for (const options of [{ hooks }, { hooks, cache }, { hooks, cache }, {}]) {
    assertEquals(await pipeline.compute(Bs, options), [1, 2]);
  }
});

Deno.test("a task runs once, whatever an around hook does with next", async () => {
  const arounds: Hooks["around"][] = [
    () => {},
    (_, next) => void next(),
    (_, next) => Promise.all([next(), next()]),
    () => Promise.reject(new Error("early")),
  ];
  for (const around of arounds) {
    const run = await new Pipeline([plusOne(A)]).run(A, { hooks: { around } });
    assertObjectMatch(run, { outputs: { A: 1 }, executed: 1 });
  }
});

Deno.test("an around hook gives a call its context, and cannot swallow its error", async () => {
  const span = new AsyncLocalStorage<string>();
  const fails = provider({ name: "fails", output: A, run: () => Promise.reject(span.getStore()) });
  const hooks: Hooks = { around: ({ key }, next) => span.run(`in ${key}`, next).catch(() => {}) };
  await assertRejects(() => new Pipeline([fails]).compute(A, { hooks }), ProviderError, ": in A");
});

Deno.test("a hook that throws costs a warning, and not the run", async () => {
  function fail(): never {
    throw new Error("broken");
  }
  const hooks: Hooks = { start: fail, before: fail, after: fail, warning: fail, end: fail };
  const { outputs, warnings } = await new Pipeline([plusOne(A)]).run(A, { hooks });
  assertEquals(outputs, { A: 1 });
  assertEquals(
    warnings?.map(({ code, detail }) => `${code} ${detail.split('"')[1]}`).sort(),
    ["after", "before", "end", "start", "warning"].map((name) => `hook-failed ${name}`),
  );
});

Deno.test("the error hook sees every failed attempt", async () => {
  const log: string[] = [];
  const retry = { attempts: 2, delayMs: 0 };
  const fails = provider({ name: "fails", output: A, retry, run: () => Promise.reject("no") });
  await assertRejects(() => new Pipeline([fails]).compute(A, { hooks: recorder(log) }));
  assertEquals(log.filter((line) => !/^(before|enter)/.test(line)), [
    "start",
    "error A 1 no",
    "error A 2 no",
    "failed",
  ]);
});

Deno.test("end is the last event, though a call outlives the run", async () => {
  for (const outcome of ["resolve", "reject"] as const) {
    const log: string[] = [];
    const slow = Promise.withResolvers<number>();
    const pipeline = new Pipeline([
      provider({ name: "slow", output: A, run: () => slow.promise }),
      provider({ name: "fails", output: B, run: () => Promise.reject("no") }),
    ], { hooks: { ...recorder(log), around: undefined } });
    await assertRejects(() => pipeline.compute([A, B], { scheduler: new ConcurrentScheduler() }));
    slow[outcome](1);
    await nextTurn();
    assertEquals(log, ["start", "before A", "before B", "error B 1 no", "failed"]);
  }
});

Deno.test("a call that an around hook held up does not start in a cancelled run", async () => {
  const controller = new AbortController();
  const log: string[] = [];
  const hooks: Hooks = { around: () => controller.abort(), end: ({ status }) => log.push(status) };
  const pipeline = new Pipeline([provider({ name: "p", output: A, run: () => log.push("call") })]);
  await assertRejects(() => pipeline.compute(A, { hooks, signal: controller.signal }));
  await nextTurn();
  assertEquals(log, ["cancelled"]);
});

Deno.test("hooks that would never be called are refused", () => {
  const refused: [unknown, string][] = [
    [{ afer() {} }, 'one with "afer"; did you mean "after"?'],
    [{ before() {}, after: "log" }, 'one whose "after" is no function'],
    [console.log, "a function"],
    [null, "got null"],
  ];
  for (const [hooks, message] of refused) {
    assertThrows(() => new Pipeline([], { hooks: hooks as Hooks }), EdgelineError, message);
  }
});
