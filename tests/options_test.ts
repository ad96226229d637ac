import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  ConcurrentScheduler,
  decorator,
  EdgelineError,
  key,
  MemoryCache,
  Pipeline,
  provider,
  Registry,
} from "../lib/mod.ts";

const One = key<number>("One");
const code = { name: "one", output: One, run: () => 1 };
const one = provider(code);

/** As plain JavaScript would pass it. */
const untyped = (options: unknown) => options as never;

Deno.test("an option that does not exist is refused, with the nearest name", () => {
  const pipeline = new Pipeline([one]);
  const mistakes: [() => unknown, string][] = [
    [() => provider(untyped({ ...code, cahce: false })), '"cahce"; did you mean "cache"?'],
    [() => provider(untyped({ ...code, timeout: 5 })), 'did you mean "timeoutMs"?'],
    [() => provider(untyped({ ...code, ttlSeconds: 5 })), '"ttlSeconds"; there are "name", '],
    [() => provider(untyped({ ...code, retry: { attempts: 2, delay: 5 } })), '"delayMs"?'],
    [() => provider(untyped(undefined)), "its options must be an object"],
    [() => provider(untyped({ ...code, inputs: [One] })), "gives each key a name"],
    [() => Reflect.apply(pipeline.insert, pipeline, [one, one]), "write insert(a).insert(b)"],
    [() => Reflect.apply(pipeline.plan, pipeline, [One, { params: [] }]), "takes no options"],
    [() => one.wire(untyped({ outputs: One })), 'did you mean "output"?'],
    [() => decorator(untyped({ name: "d", wrap: () => {}, verison: 2 })), '"version"?'],
    [() => new Pipeline([], untyped({ validateOutput: true })), '"validateOutputs"?'],
    [() => new Pipeline([], untyped({ params: [] })), "write compute(target, { params })"],
    [() => new Registry([], untyped({ codec: [] })), 'did you mean "codecs"?'],
    [() => new MemoryCache(untyped({ maxSize: 5 })), 'there is no option "maxSize"'],
    [() => new MemoryCache(untyped(5)), 'an object with some of "maxBytes", "now"'],
    [() => new ConcurrentScheduler(untyped(4)), 'an object with some of "limit"'],
    [() => new ConcurrentScheduler(untyped({ constructor: 4 })), 'no option "constructor"'],
  ];
  for (const [mistake, message] of mistakes) assertThrows(mistake, EdgelineError, message);
});

Deno.test("a run with a mistaken option calls nothing", async () => {
  let calls = 0;
  const pipeline = new Pipeline([provider({ ...code, run: () => ++calls })]);
  const plan = pipeline.plan(One);
  const mistakes: [unknown, string][] = [
    [{ param: [One.is(2)] }, 'did you mean "params"?'],
    [[One.is(2)], 'its options must be an object with some of "params", '],
    [{ limits: { task: 5 } }, 'did you mean "tasks"?'],
    [{ limits: { tasks: "5" } }, "limits.tasks must be a positive whole number"],
  ];
  for (const [options, message] of mistakes) {
    await assertRejects(() => pipeline.compute(One, untyped(options)), EdgelineError, message);
    await assertRejects(() => plan.run(untyped(options)), EdgelineError, message);
    await assertRejects(() => plan.forecast(untyped(options)), EdgelineError, message);
  }
  assertEquals(calls, 0);
  assertEquals(await pipeline.compute(One, { limits: { tasks: Infinity } }), 1);
});
