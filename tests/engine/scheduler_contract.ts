/**
 * The one suite for every scheduler. The cases that a stored document can
 * express are in `scheduler_cases.ts`; the rest need the providers in this process.
 *
 * @module
 */
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import {
  fromDocument,
  key,
  MemoryCache,
  NodeError,
  Pipeline,
  provider,
  ProviderError,
  Registry,
  type RunOptions,
  type Scheduler,
} from "../../lib/mod.ts";
import { A, B, C, plusOne } from "../graph/support.ts";
import { CASE_PROVIDERS, SCHEDULER_CASES, type SchedulerCase } from "./scheduler_cases.ts";

const [Items, Results] = [key<number[]>("Items"), key<number[]>("Results")];

function nextTurn(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve));
}

async function collectGarbage(): Promise<void> {
  // A WeakRef holds its target until the turn that made it is over.
  await nextTurn();
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
}

async function checkCase(given: SchedulerCase, options: RunOptions): Promise<void> {
  const { document, expected } = given;
  const pipeline = fromDocument(document, new Registry(CASE_PROVIDERS));
  const params = Object.entries(given.params ?? {}).map(([name, value]) => key(name).is(value));
  const targets = document.outputs.map((name) => pipeline.key(name));
  const run = () => pipeline.run(targets, { ...options, params });
  if ("outputs" in expected) {
    const { outputs, executed } = await run();
    assertEquals({ outputs, executed }, expected);
    return assertEquals(
      await pipeline.compute(targets, { ...options, params }),
      document.outputs.map((name) => expected.outputs[name]),
    );
  }
  const error = await assertRejects(run, NodeError, expected.message);
  assertEquals([error.key, error.element], [expected.key, expected.element]);
}

/** Registers the tests that every scheduler must pass. */
export function testScheduler(name: string, scheduler: Scheduler): void {
  function test(promise: string, body: () => Promise<void>): void {
    Deno.test(`${name} ${promise}`, body);
  }

  for (const given of SCHEDULER_CASES) {
    test(given.name, async () => {
      await checkCase(given, { scheduler });
      await checkCase(given, { scheduler, cache: new MemoryCache() });
    });
  }

  for (const method of ["compute", "run"] as const) {
    test(`frees an intermediate after its last use in ${method}(), and no target`, async () => {
      // Raw -> Clean (on an axis) -> All -> Kept -> Alive
      const [Raw, Clean, Kept] = ["Raw", "Clean", "Kept"].map((name) => key<object>(name));
      const [All, Alive] = [key<object[]>("All"), key<string[]>("Alive")];
      const made: [string, WeakRef<object>][] = [];
      function make(name: string): object {
        const value = {};
        made.push([name, new WeakRef(value)]);
        return value;
      }
      let alive: string[] = [];
      const pipeline = new Pipeline([
        provider({ name: "raw", output: Raw, run: () => Promise.resolve(make("Raw")) }),
        provider({ name: "clean", inputs: { Raw, A }, output: Clean, run: () => make("Clean") }),
        provider({ name: "kept", inputs: { All }, output: Kept, run: () => make("Kept") }),
        plusOne(B, Kept),
        provider({
          name: "alive",
          inputs: { B },
          output: Alive,
          async run() {
            await collectGarbage();
            return alive = made.filter(([, value]) => value.deref()).map(([name]) => name);
          },
        }),
      ]).set(Items, [1, 2]).each(A, Items).collect(All, Clean, { over: A });
      await pipeline[method]([Alive, Kept], { scheduler });
      assertEquals([made.length, alive], [4, ["Kept"]]);
    });
  }

  test("starts nothing after a failure, and passes on what was thrown", async () => {
    const thrown = new RangeError("no");
    let calls = 0;
    const pipeline = new Pipeline([
      provider({ name: "fails", output: A, run: () => Promise.reject(thrown) }),
      provider({ name: "after", inputs: { A }, output: B, run: () => ++calls }),
    ]);
    const error = await assertRejects(() => pipeline.compute(B, { scheduler }), ProviderError);
    await nextTurn();
    assertStrictEquals(error.cause, thrown);
    assertEquals([error.key, error.provider, error.attempts, calls], ["A", "fails@1", 1, 0]);
  });

  test("calls nothing under a signal that is already aborted", async () => {
    let calls = 0;
    const pipeline = new Pipeline([provider({ name: "counts", output: A, run: () => ++calls })]);
    const signal = AbortSignal.abort(new RangeError("too late"));
    await assertRejects(() => pipeline.compute(A, { scheduler, signal }), RangeError, "too late");
    assertEquals(calls, 0);
  });

  test("stops at an abort, without waiting for a provider that ignores it", async () => {
    const controller = new AbortController();
    const release = Promise.withResolvers<number>();
    const seen: AbortSignal[] = [];
    const stubborn = provider({
      name: "stubborn",
      inputs: { A },
      output: B,
      run(_, { signal }) {
        seen.push(signal);
        queueMicrotask(() => controller.abort(new RangeError("stop")));
        return release.promise;
      },
    });
    const pipeline = new Pipeline([stubborn, stubborn.wire({ inputs: { A: B }, output: C })]);
    const options = { scheduler, signal: controller.signal, params: [A.is(1)] };
    await assertRejects(() => pipeline.compute(C, options), RangeError, "stop");
    release.resolve(1);
    await nextTurn();
    assertEquals(seen.map(({ aborted }) => aborted), [true]);
  });

  test("lets a timer abort a long run of synchronous providers", async () => {
    let calls = 0;
    const busy = provider({
      name: "busy",
      inputs: { A },
      output: B,
      run() {
        for (const started = performance.now(); performance.now() - started < 2;);
        return ++calls;
      },
    });
    const items = Array.from({ length: 2_000 }, (_, place) => place);
    const pipeline = new Pipeline([busy]).set(Items, items).each(A, Items)
      .collect(Results, B, { over: A });
    const controller = new AbortController();
    setTimeout(() => controller.abort(new RangeError("stop")));
    const { signal } = controller;
    await assertRejects(() => pipeline.compute(Results, { scheduler, signal }), RangeError);
    await nextTurn();
    assertEquals(calls < items.length, true);
  });

  test("ends the wait between attempts at an abort", async () => {
    const controller = new AbortController();
    let calls = 0;
    const fails = provider({
      name: "fails",
      output: A,
      retry: { attempts: 5, delayMs: 3_600_000 },
      run() {
        setTimeout(() => controller.abort(new RangeError("stop")));
        throw new Error(`failure ${++calls}`);
      },
    });
    const options = { scheduler, signal: controller.signal };
    await assertRejects(() => new Pipeline([fails]).compute(A, options), RangeError, "stop");
    assertEquals(calls, 1);
  });

  test("aborts the signal of a call that timed out", async () => {
    let reason: DOMException | undefined;
    const slow = provider({
      name: "slow",
      output: A,
      timeoutMs: 1,
      run: (_, { signal }) => new Promise(() => signal.onabort = () => reason = signal.reason),
    });
    await assertRejects(() => new Pipeline([slow]).compute(A, { scheduler }), ProviderError);
    assertEquals(reason?.name, "TimeoutError");
  });
}
