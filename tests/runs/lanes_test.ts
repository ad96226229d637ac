import { assertEquals } from "@std/assert";
import { createContext, type LogEntry, type ServiceOptions } from "../../lib/context/context.ts";
import { allowanceFor, Lanes } from "../../lib/runs/lanes.ts";
import { eventually } from "../support/api.ts";

/** One lane at most, over a database that is never asked. */
function oneLane(step: () => Promise<boolean>, options: Partial<ServiceOptions> = {}) {
  const db = { batch: () => Promise.reject(new Error("unused")), close() {} };
  const context = createContext({ db, log: false, ...options });
  const lanes = new Lanes(context, 1, step);
  const loops: Promise<unknown>[] = [];
  const wake = () => lanes.wake(allowanceFor(context, { waitUntil: (loop) => loops.push(loop) }));
  return { lanes, wake, loops };
}

Deno.test("a lane that throws is logged, and makes room for the next", async () => {
  const log: LogEntry[] = [];
  const { wake, loops } = oneLane(() => Promise.reject(new Error("down")), {
    log: (entry) => log.push(entry),
  });
  for (const place of [0, 1]) wake(), await loops[place];
  assertEquals(log.map(({ during }) => during), ["background work", "background work"]);
});

Deno.test("a wake that finds no room makes a lane look once more", async () => {
  let looks = 0;
  const { wake, loops } = oneLane(() => {
    if (++looks === 1) wake();
    return Promise.resolve(false);
  });
  wake();
  await loops[0];
  assertEquals([looks, loops.length], [2, 1]);
});

Deno.test("a lane takes no more work once its invocation has used its share", async () => {
  let steps = 0;
  const invocation = { queries: 50, spent: () => steps * 4 };
  const { wake, loops } = oneLane(() => Promise.resolve(++steps > 0), { invocation });
  wake();
  await loops[0];
  assertEquals(steps, 4);
});

Deno.test("a lane that its host ended is forgotten, though the host names no time limit", async () => {
  const options = { invocation: {}, leaseSeconds: 0.05 };
  const { lanes, wake, loops } = oneLane(() => new Promise(() => {}), options);
  // The timers of an invocation end with it.
  const { setInterval } = globalThis;
  Object.assign(globalThis, { setInterval: () => undefined });
  try {
    wake();
    wake();
  } finally {
    Object.assign(globalThis, { setInterval });
  }
  assertEquals(loops.length, 1);
  await eventually(() => lanes.size === 0, "the lane to be forgotten");
});
