/**
 * The Worker under test: the Cloudflare adapter over the contract's providers.
 *
 * Local workerd does not ration queries, so this does, below the adapter and
 * apart from its own count. Paths under `/test/` are the tests' way in.
 */
import { AsyncLocalStorage } from "node:async_hooks";
import {
  cloudflare,
  type CronEvent,
  type WorkerContext,
} from "../../../functions/platforms/cloudflare.ts";
import { key, provider, Registry } from "../../../lib/mod.ts";
import { sleep } from "../../../lib/waiting.ts";
import { type D1Binding, d1Database } from "../../../lib/store/drivers/d1.ts";
import { providers } from "../../contract/providers.ts";
import { checkDatabaseContract } from "../../store/drivers/contract.ts";

interface Env {
  DB?: D1Binding;
  DATABASE_URL?: string;
  /** Stands in for the 30 seconds of `waitUntil`. */
  BACKGROUND_SECONDS?: string;
}

/** One request or cron event, with its background work. */
export interface Invocation {
  name: string;
  queries: number;
  /** The rows that D1 would charge for. */
  rowsRead: number;
  rowsWritten: number;
  /** Its pieces of background work that have not ended. */
  pending: number;
}

const MOST_QUERIES = 50;

const current = new AsyncLocalStorage<Invocation>();
let invocations: Invocation[] = [];
let calls: unknown[] = [];
let databaseUrl: string | undefined;
let rationedEnv: Env | undefined;

function spendQuery(): void {
  if (++current.getStore()!.queries > MOST_QUERIES) {
    throw new Error("Too many API requests by single worker invocation.");
  }
}

const send = globalThis.fetch;
globalThis.fetch = (input, init) => {
  if (databaseUrl && input instanceof Request && input.url.startsWith(databaseUrl)) spendQuery();
  return send(input, init);
};

function rationed(env: Env): Env {
  const { DB } = env;
  databaseUrl = env.DATABASE_URL;
  return rationedEnv ??= DB === undefined ? env : {
    ...env,
    DB: {
      prepare: (sql) => DB.prepare(sql),
      async batch(statements) {
        spendQuery();
        const invocation = current.getStore()!;
        const answers = await DB.batch(statements);
        for (const { meta } of answers as { meta: Record<string, number> }[]) {
          invocation.rowsRead += meta.rows_read;
          invocation.rowsWritten += meta.rows_written;
        }
        return answers;
      },
    },
  };
}

const nap = provider({
  name: "nap",
  description: "Waits, and notes the call where a test can see it",
  inputs: { value: key<{ ms: number }>("Nap") },
  output: key<number>("Napped"),
  async run({ value }, { signal }) {
    await sleep(value.ms, signal);
    calls.push(value);
    return value.ms;
  },
});

const registry = new Registry([...providers, nap]);
const edgeline = cloudflare<Env>(({ BACKGROUND_SECONDS: seconds }) => ({
  registry,
  invocation: seconds === undefined ? {} : { backgroundSeconds: Number(seconds) },
}));

async function driverContract(binding: D1Binding): Promise<Record<string, string>> {
  const outcomes: Record<string, string> = {};
  const step = async (name: string, check: () => Promise<void>) => {
    outcomes[name] = await check().then(() => "ok", (error) => `${error} (${error.cause})`);
  };
  await checkDatabaseContract({ step }, d1Database(binding));
  return outcomes;
}

const PROBES: Record<string, (request: Request, env: Env) => unknown> = {
  "/test/sql": async (request, { DB }) => d1Database(DB!).batch(await request.json(), "write"),
  "/test/driver": (_, { DB }) => driverContract(DB!),
  "/test/seen": () => ({ invocations, calls }),
  "/test/forget": () => [invocations, calls] = [[], []],
};

function invoke<T>(name: string, work: (invocation: Invocation) => T): T {
  const invocation = { name, queries: 0, rowsRead: 0, rowsWritten: 0, pending: 0 };
  invocations.push(invocation);
  return current.run(invocation, work, invocation);
}

export default {
  async fetch(request: Request, env: Env, context: WorkerContext): Promise<Response> {
    const { pathname } = new URL(request.url);
    if (pathname in PROBES) return Response.json(await PROBES[pathname](request, env));
    return invoke(
      `${request.method} ${pathname}`,
      (invocation) =>
        edgeline.fetch(request, rationed(env), {
          waitUntil(work) {
            invocation.pending++;
            context.waitUntil(work.finally(() => invocation.pending--));
          },
        }),
    );
  },
  scheduled(event: CronEvent, env: Env): Promise<void> {
    return invoke("scheduled", () => edgeline.scheduled(event, rationed(env)));
  },
};
