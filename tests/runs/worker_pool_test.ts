import { assertEquals } from "@std/assert";
import { createContext, type LogEntry, type ServiceOptions } from "../../lib/context/context.ts";
import { budgetFor, WorkerPool } from "../../lib/runs/worker_pool.ts";
import { eventually } from "../support/api.ts";

/** One worker at most, over a database that is never asked. */
function poolOfOne(step: () => Promise<boolean>, options: Partial<ServiceOptions> = {}) {
  const db = { batch: () => Promise.reject(new Error("unused")), close() {} };
  const context = createContext({ db, log: false, ...options });
  const pool = new WorkerPool(context, 1, step);
  const loops: Promise<unknown>[] = [];
  const wake = () => pool.wake(budgetFor(context, { waitUntil: (loop) => loops.push(loop) }));
  return { pool, wake, loops };
}

Deno.test("a worker that throws is logged, and makes room for the next", async () => {
  const log: LogEntry[] = [];
  const { wake, loops } = poolOfOne(() => Promise.reject(new Error("down")), {
    log: (entry) => log.push(entry),
  });
  for (const place of [0, 1]) wake(), await loops[place];
  assertEquals(log.map(({ during }) => during), ["background work", "background work"]);
});

Deno.test("a wake that finds no room makes a worker look once more", async () => {
  let looks = 0;
  const { wake, loops } = poolOfOne(() => {
    if (++looks === 1) wake();
    return Promise.resolve(false);
  });
  wake();
  await loops[0];
  assertEquals([looks, loops.length], [2, 1]);
});

Deno.test("a worker takes no more work once its invocation has used its share", async () => {
  let steps = 0;
  const invocation = { queries: 50, spent: () => steps * 4 };
  const { wake, loops } = poolOfOne(() => Promise.resolve(++steps > 0), { invocation });
  wake();
  await loops[0];
  assertEquals(steps, 4);
});

Deno.test("a worker that its host ended is forgotten, though the host names no time limit", async () => {
  const options = { invocation: {}, leaseSeconds: 0.05 };
  const { pool, wake, loops } = poolOfOne(() => new Promise(() => {}), options);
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
  await eventually(() => pool.size === 0, "the worker to be forgotten");
});
