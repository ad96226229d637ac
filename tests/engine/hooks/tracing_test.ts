import { AsyncLocalStorage } from "node:async_hooks";
import { assert, assertEquals, assertObjectMatch, assertRejects, assertThrows } from "@std/assert";
import { key, Pipeline, provider, type Tracer, tracingHooks } from "../../../lib/mod.ts";
import type { Span, SpanAttributes } from "../../../lib/engine/hooks/tracing.ts";
import { A, B, plusOne } from "../../graph/support.ts";
import { runWith } from "./support.ts";

interface Recorded {
  /** Its name, after those of the spans above it. */
  path: string;
  attributes: SpanAttributes;
  events: [string, SpanAttributes?][];
  status?: { code: number; message?: string };
  ends: number;
}

/** The least that is a tracer. `tests/e2e/tracing` uses real ones. */
function recorder(): Tracer & { spans: Recorded[] } {
  const active = new AsyncLocalStorage<string>();
  const spans: Recorded[] = [];
  return {
    spans,
    startActiveSpan(name, { attributes }, inside): unknown {
      const path = `${active.getStore() ?? ""}/${name}`;
      const recorded: Recorded = { path, attributes: { ...attributes }, events: [], ends: 0 };
      spans.push(recorded);
      const span: Span = {
        setAttributes: (more) => Object.assign(recorded.attributes, more),
        addEvent: (...event) => recorded.events.push(event),
        setStatus: (status) => recorded.status = status,
        end: () => recorded.ends++,
      };
      return active.run(path, inside, span);
    },
  };
}

function failing(run: (attempt: number, secret: string) => number, attempts: number): Pipeline {
  return new Pipeline([provider({
    name: "flaky",
    output: A,
    retry: { attempts, delayMs: 0 },
    run: (_, { attempt, secrets }) => run(attempt, secrets.EDGELINE_SECRET_KEY),
  })]);
}

Deno.test("tracingHooks() gives a node one span, which counts its elements", async () => {
  const tracer = recorder();
  await runWith(tracingHooks(tracer));
  const [run, mapped] = tracer.spans;
  assertEquals(tracer.spans.map(({ path, ends }) => [path, ends]), [
    ["/edgeline.run", 1],
    ["/edgeline.run/B", 1],
    ["/edgeline.run/C", 1],
  ]);
  assertEquals(run.attributes, {
    "edgeline.targets": ["C"],
    "edgeline.status": "succeeded",
    "edgeline.executed": 2,
    "edgeline.cached": 1,
  });
  assertObjectMatch(mapped.attributes, {
    "edgeline.tasks": 2,
    "edgeline.executed": 1,
    "edgeline.cached": 1,
    "edgeline.cache_hit": false,
    "edgeline.reason": "input changed: A",
  });
});

Deno.test("tracingHooks() gives each call of a mapped node a span when asked", async () => {
  const tracer = recorder();
  await runWith(tracingHooks(tracer, { elements: true }));
  const calls = tracer.spans.filter(({ path }) => path.endsWith(" element"));
  assertEquals(calls.map(({ path, attributes, ends }) => [path, attributes, ends]), [[
    "/edgeline.run/B/B element",
    { "edgeline.key": "B", "edgeline.element": "A[1]", "edgeline.attempt": 1 },
    1,
  ]]);
});

Deno.test("tracingHooks() records a failure without its secrets", async () => {
  const secrets = { EDGELINE_SECRET_KEY: "a-very-secret-value" };
  const pipeline = failing((_, secret) => {
    throw new RangeError(`refused ${secret}`);
  }, 12);
  for (const messages of [true, false]) {
    const tracer = recorder();
    await assertRejects(() =>
      pipeline.compute(A, { secrets, hooks: tracingHooks(tracer, { messages }) })
    );
    const [run, node] = tracer.spans;
    assertEquals([run.status?.code, node.status?.code, node.events.length], [2, 2, 10]);
    assertObjectMatch(node.attributes, { "error.type": "RangeError", "edgeline.errors": 12 });
    const all = JSON.stringify(tracer.spans);
    assertEquals([all.includes("refused"), all.includes("very-secret")], [messages, false]);
  }
});

Deno.test("tracingHooks() does not mark a node as failed when a retry succeeds", async () => {
  const tracer = recorder();
  const pipeline = failing((attempt) => attempt === 1 ? JSON.parse("") : 1, 2);
  await pipeline.compute(A, { hooks: tracingHooks(tracer) });
  const [, { status, events }] = tracer.spans;
  assertEquals([status, events.map(([name]) => name)], [undefined, ["exception"]]);
});

Deno.test("tracingHooks() ends every span of a cancelled run", async () => {
  const tracer = recorder();
  const controller = new AbortController();
  const [As, Bs] = [key<number[]>("As"), key<number[]>("Bs")];
  const run = (): Promise<number> => new Promise(() => controller.abort());
  const pipeline = new Pipeline([provider({ name: "stuck", inputs: { a: A }, output: B, run })])
    .set(As, [1]).each(A, As).collect(Bs, B, { over: A });
  const hooks = tracingHooks(tracer, { elements: true });
  await assertRejects(() => pipeline.compute(Bs, { hooks, signal: controller.signal }));
  assertEquals(
    tracer.spans.map((
      { attributes, status, ends },
    ) => [attributes["edgeline.status"], status, ends]),
    [["cancelled", undefined, 1], ["stopped", undefined, 1], [undefined, undefined, 1]],
  );
});

Deno.test("tracingHooks() records warnings", async () => {
  const tracer = recorder();
  const hooks = [tracingHooks(tracer), { start: () => JSON.parse("") }];
  await new Pipeline([plusOne(B, A)]).set(A, 1).run(B, { hooks });
  const [[name, attributes]] = tracer.spans[0].events;
  assertEquals([name, attributes?.["edgeline.warning.code"]], ["edgeline.warning", "hook-failed"]);
});

Deno.test("tracingHooks() refuses what is no tracer, and a broken one stops no run", async () => {
  assertThrows(() => tracingHooks({} as Tracer), Error, "takes a tracer");
  const hooks = tracingHooks({ startActiveSpan: () => JSON.parse("") });
  const { outputs, warnings } = await new Pipeline([plusOne(B, A)]).set(A, 1).run(B, { hooks });
  assertEquals(outputs, { B: 2 });
  assert(warnings?.length === 1);
});
