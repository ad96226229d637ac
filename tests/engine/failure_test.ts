import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { LimitError } from "../../lib/limits.ts";
import {
  ConcurrentScheduler,
  GraphError,
  MemoryCache,
  Pipeline,
  ProviderError,
  toDocument,
  toDot,
  toMermaid,
  toSciline,
  toSvg,
} from "../../lib/mod.ts";
import { type Any, cacheTest, calls, given, k, node, range, reasons } from "../cache/support.ts";
import { type Dice, diceOf } from "./cache/random_graph.ts";

const Outcomes = k("Outcomes");

/** Urls -> Url -> Page -> Summary -> try Outcome -> Outcomes, where the `dead` pages fail. */
function summaries(dead: Set<number>): Pipeline {
  const page = node("Page <- Url", ({ Url }) => {
    if (dead.has(Url)) throw new Error("404");
    return Url * 10;
  }, { retry: { attempts: 2, delayMs: 0 } as Any });
  return new Pipeline([page, node("Summary <- Page", ({ Page }) => Page + 1)])
    .each(k("Url"), k("Urls")).try(k("Outcome"), k("Summary"))
    .collect(Outcomes, k("Outcome"), { over: k("Url") }).set(k("Urls"), [1, 2, 3]);
}

cacheTest("the next run calls only what failed, and what follows from it", async ({ cache }) => {
  const dead = new Set([2]);
  const pipeline = summaries(dead);
  const first = await pipeline.run(Outcomes, { cache });
  assertEquals(first.outputs.Outcomes, [
    { ok: true, value: 11 },
    { ok: false, error: { node: "Page", message: "404" } },
    { ok: true, value: 31 },
  ]);
  assertEquals(
    first.nodes.map(({ status, executed, cached, failed }) => [status, executed, cached, failed]),
    [["succeeded", 4, 0, 1], ["succeeded", 2, 0, undefined]],
  );
  assertEquals(first.warnings, undefined);

  const forecast = await pipeline.plan(Outcomes).forecast({ cache });
  assertEquals(forecast.map(({ status }) => status), ["run", "maybe"]);
  const again = await pipeline.run(Outcomes, { cache });
  assertEquals([calls(again), reasons(again).Page], [{ Page: 2 }, "failed before"]);
  assertEquals(again.nodes.map(({ cached }) => cached), [2, 2]);
  dead.clear();
  assertEquals(calls(await pipeline.run(Outcomes, { cache })), { Page: 1, Summary: 1 });
  assertEquals((await pipeline.run(Outcomes, { cache })).nodes, []);
});

Deno.test("hooks hear of a caught failure as an error, and of no task below it", async () => {
  for (const cache of [undefined, new MemoryCache()]) {
    const heard: string[] = [];
    const hear = (what: string) => ({ key, kind }: Any) => {
      if (kind !== "parameter") heard.push(`${what} ${key}`);
    };
    const hooks = { after: hear("after"), error: hear("error") };
    const params = given({ Urls: [2] });
    const run = await summaries(new Set([2])).run(Outcomes, { cache, hooks, params });
    assertEquals([heard, reasons(run).Summary], [["error Page", "error Page"], "input failed"]);
  }
});

Deno.test("try catches no cancel and no passed limit, and hides secrets", async () => {
  const trying = (run: Parameters<typeof node>[1]) =>
    new Pipeline([node("Risky", run)]).try(k("Outcome"), k("Risky"));
  const Outcome = k("Outcome");
  for (const cache of [undefined, new MemoryCache()]) {
    const controller = new AbortController();
    const cancelling = trying((_, { signal }) => {
      controller.abort(new RangeError("stop"));
      signal.throwIfAborted();
    });
    const { signal } = controller;
    await assertRejects(() => cancelling.compute(Outcome, { cache, signal }), RangeError, "stop");
    const greedy = trying(() => Promise.reject(new LimitError("big", { limit: "tasks", max: 1 })));
    await assertRejects(() => greedy.compute(Outcome, { cache }), ProviderError, "big");
    const leaking = trying((_, { secrets }) => Promise.reject(new Error(`bad ${secrets.KEY}`)));
    const { error } = await leaking.compute(Outcome, { cache, secrets: { KEY: "a long secret" } });
    assert(error.message.startsWith("bad ") && !error.message.includes("a long secret"));
  }
});

Deno.test("an equal task takes a failure only where a try node catches it too", async () => {
  const risky = node("Caught", () => Promise.reject(new Error("no")));
  const pipeline = new Pipeline([risky, risky.wire({ output: k("Twin") })])
    .try(k("First"), k("Caught")).try(k("Second"), k("Twin"));
  const run = await pipeline.run([k("First"), k("Second")], { cache: new MemoryCache() });
  assertEquals(Object.values<Any>(run.outputs).map(({ error }) => error.node), ["Caught", "Twin"]);
  assertEquals([run.executed, run.nodes[1].cached, run.nodes[1].failed], [1, 0, 1]);
  const needing = pipeline.run([k("First"), k("Twin")], { cache: new MemoryCache() });
  await assertRejects(() => needing, ProviderError, '"Twin": no');
});

Deno.test("a try node is written and drawn, and refused by name for sciline", () => {
  const pipeline = summaries(new Set());
  const plan = pipeline.plan(Outcomes);
  assert(toDocument(pipeline, Outcomes).nodes.some(({ kind }) => kind === "try"));
  const aliased = pipeline.copy().alias(k("Outcome"), k("Summary")).plan(Outcomes);
  for (const draw of [toDot, toMermaid, toSvg]) {
    assertEquals([plan, aliased].map((one) => draw(one.diagram()).includes("try")), [true, false]);
  }
  assertThrows(() => toSciline(plan), GraphError, 'Cannot export "Outcome"');
});

interface Spec {
  kind: "number" | "list" | "each" | "collect" | "try";
  reads: number[];
  /** The `each` nodes that it varies over. */
  axes: number[];
  over?: number;
}

/** A random graph. Node 0 is a parameter, and the last node collects what is left of its axes. */
function randomSpecs(dice: Dice): Spec[] {
  const specs: Spec[] = [{ kind: "number", reads: [], axes: [] }];
  const recent = () => specs.length - 1 - dice(Math.min(specs.length, 4));
  function add(kind: Spec["kind"], reads: number[]): number {
    let axes = [...new Set(reads.flatMap((read) => specs[read].axes))].sort((a, b) => a - b);
    const over = kind === "collect" ? axes.at(-1) : undefined;
    axes = kind === "each" ? [...axes, specs.length] : axes.filter((axis) => axis !== over);
    return specs.push({ kind, reads, axes, over }) - 1;
  }
  for (let left = 3 + dice(9); left > 0; left--) {
    const [read, choice] = [recent(), dice(6)];
    if (choice === 0 && specs.filter(({ kind }) => kind === "each").length < 3) {
      add("each", [add("list", [read])]);
    } else if (choice === 1 && specs[read].axes.length > 0) add("collect", [read]);
    else if (choice <= 3) add("number", [read, recent()]);
    else add("try", [read]);
  }
  while (specs.at(-1)!.axes.length > 0) add("collect", [specs.length - 1]);
  if (dice(2)) add("try", [specs.length - 1]);
  return specs;
}

/** What the provider of a node does. About one call in six fails. */
function compute(index: number, kind: Spec["kind"], inputs: unknown[]): unknown {
  const hash = [...JSON.stringify(inputs)].reduce(
    (h, c) => (h * 31 + c.charCodeAt(0)) % 997,
    index,
  );
  if (hash % 6 === 0) throw new Error(`unlucky ${hash}`);
  return kind === "list" ? range(1 + hash % 3).map((item) => (hash + item) % 4) : hash % 7;
}

/** Evaluates by plain recursion. A failure is thrown as `{ node, message }`. */
function evaluate(specs: Spec[], input: number) {
  const called = new Set<string>();
  let hasFailedList = false;
  function valueOf(index: number, at: Record<number, unknown>): Any {
    const { kind, reads, over } = specs[index];
    if (index === 0) return input;
    if (kind === "each") return at[index];
    if (kind === "try") return attempt(reads[0], at);
    let parts: Any[];
    if (kind === "collect") {
      const list = attempt(specs[over!].reads[0], at);
      hasFailedList ||= !list.ok;
      parts = list.value?.map((item: Any) => attempt(reads[0], { ...at, [over!]: item })) ?? [list];
    } else parts = reads.map((read) => attempt(read, at));
    const failure = parts.find(({ ok }) => !ok);
    if (failure) throw failure.error;
    const values = parts.map(({ value }) => value);
    if (kind === "collect") return values;
    called.add(`${index} ${JSON.stringify(values)}`);
    try {
      return compute(index, kind, values);
    } catch (error) {
      throw { node: `N${index}`, message: (error as Error).message };
    }
  }
  function attempt(index: number, at: Record<number, unknown>): Any {
    try {
      return { ok: true, value: valueOf(index, at) };
    } catch (error) {
      return { ok: false, error };
    }
  }
  const outcome = attempt(specs.length - 1, {});
  return { outcome, called, hasFailedList };
}

function pipelineOf(specs: Spec[], onCall: (call: string) => void): Pipeline {
  const pipeline = new Pipeline([]);
  specs.forEach(({ kind, reads, over }, index) => {
    const [key, from] = [k(`N${index}`), k(`N${reads[0]}`)];
    if (kind === "each") pipeline.each(key, from);
    else if (kind === "try") pipeline.try(key, from);
    else if (kind === "collect") pipeline.collect(key, from, { over: k(`N${over}`) });
    else if (index > 0) {
      const names = reads.map((read) => `N${read}`);
      pipeline.insert(node(`N${index} <- ${names.join(" ")}`, (inputs) => {
        const values = names.map((name) => inputs[name]);
        onCall(`${index} ${JSON.stringify(values)}`);
        return compute(index, kind, values);
      }));
    }
  });
  return pipeline;
}

Deno.test("random graphs with try agree with plain recursion, in values and in calls", async () => {
  const seen = { caught: 0, failed: 0, failedLists: 0 };
  async function check(seed: number): Promise<void> {
    const dice = diceOf(seed);
    const specs = randomSpecs(dice);
    const called = new Set<string>();
    const pipeline = pipelineOf(specs, (call) => called.add(call));
    const cache = new MemoryCache();
    const succeeded = new Set<string>();
    for (const N0 of [1, 2, 1]) {
      const expected = evaluate(specs, N0);
      for (const options of [{}, { cache }]) {
        called.clear();
        const scheduler = dice(2) ? new ConcurrentScheduler() : undefined;
        const run = pipeline.compute(k(`N${specs.length - 1}`), {
          ...{ ...options, scheduler },
          params: given({ N0 }),
        });
        if (!expected.outcome.ok) {
          await assertRejects(() => run, ProviderError, "unlucky");
          seen.failed++;
          continue;
        }
        assertEquals(await run, expected.outcome.value);
        const known = "cache" in options ? succeeded : new Set<string>();
        assertEquals([...called].filter((call) => known.has(call)), []);
        // A node is called for all of its own elements, even if a failed list leaves it unread.
        if (expected.hasFailedList) seen.failedLists++;
        else assertEquals([...called].filter((call) => !expected.called.has(call)), []);
        if (!("cache" in options)) assertEquals([...expected.called.difference(called)], []);
        for (const call of called) {
          const [, index, values] = /^(\d+) (.*)$/.exec(call)!;
          try {
            compute(+index, specs[+index].kind, JSON.parse(values));
            known.add(call);
          } catch {
            seen.caught++;
          }
        }
      }
    }
  }
  await fc.assert(fc.asyncProperty(fc.noBias(fc.nat()), check), { seed: 1, numRuns: 400 });
  assert(Math.min(...Object.values(seen)) > 50, JSON.stringify(seen));
});
