/**
 * The worker's own logic, with a stand-in that calls its handlers directly.
 * Dispatch, replay and recovery are tested against the real server, in `tests/e2e/restate`.
 *
 * @module
 */
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { readSettings, restateScheduler } from "../../functions/mod.ts";
import { serveRestateWorker } from "../../functions/restate/local.ts";
import {
  EdgelineError,
  type Hooks,
  key,
  Pipeline,
  provider,
  Registry,
  toDocument,
} from "../../lib/mod.ts";
import {
  createRestateWorker,
  type RestateSdk,
  type RestateWorkerOptions,
} from "../../lib/restate/mod.ts";
import type { Database } from "../../lib/store/database.ts";
import { openDatabase } from "../../lib/store/mod.ts";
import { loopback } from "../outbound/loopback.ts";
import { testApp } from "../support/app.ts";
import { systemTest } from "../support/system.ts";

type Handlers = Record<"run" | "step", (ctx: object, input: unknown) => Promise<unknown>>;

/** Makes a worker, and returns a way to run a ticket on it. */
function directWorker(
  options: Omit<RestateWorkerOptions, "sdk">,
): (ticket: string) => Promise<unknown> {
  let handlers: Handlers;
  const sdk: RestateSdk = {
    service: (definition: { handlers: Handlers }) => handlers = definition.handlers,
    createServiceHandler: (_, handler) => handler,
    createEndpointHandler: () => () => Promise.resolve(new Response()),
    RestatePromise: Promise,
    TerminalError: RangeError,
  };
  const ctx: object = {
    run: (_: string, action: () => unknown) => action(),
    serviceClient: () => ({ step: (request: unknown) => handlers.step(ctx, request) }),
    request: () => ({ attemptCompletedSignal: new AbortController().signal }),
  };
  createRestateWorker({ sdk, ...options });
  return (ticket) => handlers.run(ctx, JSON.parse(ticket));
}

const [Xs, X, Extra] = [key<number[]>("Xs"), key<number>("X"), key<number>("Extra")];
const [Long, Noise] = [key<string>("Long"), key<string>("Noise")];
const [Size, Sizes] = [key<number>("Size"), key<number[]>("Sizes")];
let noiseCalls = 0;

// X -> Long -> Size <- Noise <- Extra
const providers = [
  provider({ name: "long", inputs: { X }, output: Long, run: ({ X }) => "x".repeat(1_000 + X) }),
  provider({
    name: "noise",
    inputs: { Extra },
    output: Noise,
    cache: false,
    run: ({ Extra }) => (noiseCalls++, "n".repeat(Extra)),
  }),
  provider({
    name: "size",
    inputs: { Long, Noise },
    output: Size,
    run: ({ Long, Noise }) => Long.length + Noise.length,
  }),
];

async function bench(
  { beforeBatch, hooks, apiHooks }: {
    beforeBatch?(db: Database): Promise<void>;
    hooks?: Hooks;
    apiHooks?: Hooks;
  },
) {
  const stack = new AsyncDisposableStack();
  const registry = new Registry(providers);
  const ingress = stack.use(
    loopback(async ({ method }): Promise<Response> =>
      Response.json(
        method === "POST" ? { invocationId: "i" } : await work(ingress.seen.at(-2)!.body),
      )
    ),
  );
  const restate = restateScheduler({ url: ingress.url, steps: 2 });
  const { api, file } = stack.use(await testApp({ registry, restate, hooks: apiHooks }));
  const own = stack.adopt(await openDatabase(file), (db) => db.close());
  const db: Database = {
    batch: async (statements, mode) => (await beforeBatch?.(own), own.batch(statements, mode)),
    close() {},
  };
  const work: (ticket: string) => Promise<unknown> = directWorker({
    db,
    registry,
    hooks,
    unsigned: true,
    log: false,
  });
  const pipeline = new Pipeline(providers).each(X, Xs).collect(Sizes, Size, { over: X });
  await api.store("p", toDocument(pipeline, Sizes));
  const run = (params: object, scheduler = "restate") => api.run("p", { params, scheduler });
  return Object.assign(stack, { run });
}

systemTest(
  "a run gives the same, and calls an uncached node once, whenever the cache is emptied",
  async () => {
    const purge = [
      "delete from edgeline_cache_entries",
      "delete from edgeline_chunks where digest not in (select digest from edgeline_pins)",
    ].map((sql) => ({ sql, args: [] }));
    let batchesLeft = Infinity;
    await using app = await bench({
      beforeBatch: async (db) => void (batchesLeft-- === 0 && await db.batch(purge, "write")),
    });
    let moments = 0;
    do {
      await app.run({ Xs: [1, 2], Extra: 0 }, "naive");
      [batchesLeft, noiseCalls] = [moments++, 0];
      const Extra = 600 + moments;
      const { outputs } = await app.run({ Xs: [1, 2, 3], Extra });
      assertEquals([outputs.Sizes, noiseCalls], [[1_001, 1_002, 1_003].map((n) => n + Extra), 1]);
    } while (batchesLeft < 0);
    assert(moments > 20, `The workers made only ${moments} round trips`);
  },
);

systemTest(
  "a worker's hooks see its calls by their places in the whole list; the API's see the run",
  async () => {
    const calls: unknown[] = [];
    const ends: unknown[] = [];
    await using app = await bench({
      hooks: {
        after: ({ key, element, result }) => key === "Size" && calls.push([element, result]),
      },
      apiHooks: { end: ({ status, outputs, executed }) => ends.push([status, outputs, executed]) },
    });
    await app.run({ Xs: [5, 6, 7], Extra: 0 });
    assertEquals(new Set(calls), new Set([5, 6, 7].map((x, X) => [{ X }, 1_000 + x])));
    assertEquals(ends, [["succeeded", { Sizes: [1_005, 1_006, 1_007] }, 7]]);
  },
);

const NO_DATABASE: Database = { batch: () => Promise.resolve([]), close() {} };

Deno.test("createRestateWorker() refuses to go without a key, a key of another kind, or no SDK", () => {
  const db = NO_DATABASE;
  assertThrows(() => directWorker({ db }), EdgelineError, "that anyone could call");
  const { message } = assertThrows(() => directWorker({ db, identityKeys: ["MC4CAQ"] }), Error);
  assertEquals([message.includes("publickeyv1_"), message.includes("MC4CAQ")], [true, false]);
  assertThrows(
    () => createRestateWorker({ db, unsigned: true } as never),
    EdgelineError,
    "import * as",
  );
});

Deno.test("serveRestateWorker() refuses to listen beyond loopback with no identity key", async () => {
  for (const keys of ["", " , "]) {
    const variables = { EDGELINE_HOST: "0.0.0.0", RESTATE_IDENTITY_KEYS: keys };
    // With no SDK, it could not come to listen even if this guard failed.
    const options = { variables, db: NO_DATABASE, sdk: undefined as never };
    await assertRejects(
      () => serveRestateWorker(options),
      EdgelineError,
      "set RESTATE_IDENTITY_KEYS",
    );
  }
});

Deno.test("readSettings() sets Restate up from its URL, and names a setting of no use", () => {
  assertEquals(readSettings({}).app.restate, undefined);
  assertEquals(typeof readSettings({ RESTATE_URL: "http://127.0.0.1:1/" }).app.restate, "function");
  for (
    const [name, value] of [
      ["RESTATE_URL", "localhost:8080"],
      ["RESTATE_URL", "http://user:hidden@localhost"],
      ["EDGELINE_RESTATE_STEPS", "0"],
      ["EDGELINE_RESTATE_BATCH", "1.5"],
      ["EDGELINE_RESTATE_PATIENCE_SECONDS", "soon"],
    ]
  ) {
    const { message } = assertThrows(() => readSettings({ [name]: value }), EdgelineError, name);
    assert(!message.includes("hidden"));
  }
});
