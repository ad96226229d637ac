/** Providers that a test can watch and hold up, and the apps that run them. */
import { assertEquals } from "@std/assert";
import { key, type Provider, provider, Registry } from "../../lib/mod.ts";
import { unlessAborted } from "../../lib/waiting.ts";
import { type Database, DatabaseError, type SqlValue } from "../../lib/store/database.ts";
import { providers } from "../contract/providers.ts";
import { type Answer, type Api, eventually, type Json } from "../support/api.ts";
import { type TestApp, testApp, type TestAppOptions } from "../support/app.ts";
import { deliver, type Delivery, putTrigger } from "../support/deliveries.ts";
import { schemeFields, testSecret } from "../support/senders.ts";

export const SECRET = testSecret();
export const SECRET_NAME = "EDGELINE_SECRET_HOOK";
export const ASYNC = { prefer: "respond-async" };

/** A provider from the input `value` to anything. */
export function step(
  name: string,
  run: (value: Json, signal: AbortSignal) => unknown,
  cache: boolean | { ttlSeconds: number } = true,
): Provider {
  return provider({
    name,
    cache,
    inputs: { value: key<unknown>("Value") },
    output: key<unknown>(`Result of ${name}`),
    run: ({ value }, { signal }) => run(value, signal),
  }) as Provider;
}

/** The document `In -> Step1 -> … -> Out`, through providers made by {@linkcode step}. */
export function through(names: readonly string[], schema?: object): Json {
  const keys = ["In", ...names.map((_, at) => at === names.length - 1 ? "Out" : `Step${at + 1}`)];
  const nodes = names.map((name, at) => ({ key: keys[at + 1], provider: `${name}@1` }));
  return {
    format: 1,
    nodes: [
      { key: "In", kind: "parameter", schema },
      ...nodes.map((node) => ({ ...node, kind: "provider" })),
    ],
    edges: nodes.map(({ key }, at) => ({ from: keys[at], to: key, input: "value" })),
    outputs: ["Out"],
  };
}

/** A document of one `http.fetch` node. */
export function fetching(config: object): object {
  const nodes = [{ key: "Out", kind: "provider", provider: "http.fetch@1", config }];
  return { format: 1, nodes, edges: [], outputs: ["Out"] };
}

/** Providers that pass their value on: `echo` at once, `gate` when opened, `flaky` unless broken. */
export class Probe {
  /** The values that each provider was called with. */
  readonly calls = { echo: [] as Json[], gate: [] as Json[], flaky: [] as Json[] };
  /** The calls of `gate` that are waiting. */
  waiting = 0;
  isBroken = true;
  readonly registry: Registry;
  readonly #gate = Promise.withResolvers<void>();

  constructor(...others: Provider[]) {
    this.registry = new Registry([
      ...providers,
      ...others,
      step("echo", (value) => (this.calls.echo.push(value), value)),
      step("gate", async (value, signal) => {
        this.calls.gate.push(value);
        this.waiting++;
        await unlessAborted(this.#gate.promise, signal).finally(() => this.waiting--);
        return value;
      }),
      step("flaky", (value) => {
        this.calls.flaky.push(value);
        if (this.isBroken) throw new Error("it is broken");
        return value;
      }),
    ]);
  }

  open(): void {
    this.#gate.resolve();
  }

  /** Waits until so many calls stand at the gate. */
  async holds(count: number): Promise<void> {
    await eventually(() => this.waiting === count, `${count} calls at the gate`);
  }
}

/** An app with a probe, and with the pipeline `p` through some of its providers. */
export interface Bench extends TestApp {
  probe: Probe;
  /** Makes its writes fail as if the database were locked. */
  lock: { isOn: boolean };
}

export async function bench(
  steps: readonly string[],
  { probe = new Probe(), schema, ...options }: TestAppOptions & { probe?: Probe; schema?: object } =
    {},
): Promise<Bench> {
  const lock = { isOn: false };
  const wrap = (db: Database): Database => ({
    batch: (statements, mode) =>
      lock.isOn && mode === "write"
        ? Promise.reject(new DatabaseError("busy"))
        : db.batch(statements, mode),
    close: () => db.close(),
  });
  const secrets = { [SECRET_NAME]: SECRET };
  const app = await testApp({ registry: probe.registry, secrets, wrap, ...options });
  if (steps.length > 0) await app.api.store("p", through(steps, schema));
  return { ...app, probe, lock };
}

/** Asks for a run of `p`. */
export function post(api: Api, value: unknown, headers: Record<string, string> = {}) {
  return api.call("POST", "/v1/pipelines/p/runs", { params: { In: value } }, headers);
}

/** Queues a run of `p`, and returns its id. */
export async function enqueue(api: Api, value: unknown): Promise<string> {
  const { status, text, body } = await post(api, value, ASYNC);
  assertEquals(status, 202, text);
  return body.id;
}

export const TRIGGER = {
  pipeline: "p",
  scheme: "standard",
  secret: SECRET_NAME,
  params: { In: "body.in" },
} as const;

export type Send = (body: unknown, options?: Partial<Delivery>) => Promise<Answer>;

/** Sends deliveries to the trigger `t`. */
export function senderTo(api: Api, scheme: Delivery["scheme"] = "standard"): Send {
  return (body, options) => deliver(api, "t", { scheme, secret: SECRET, body, ...options });
}

/** Stores the trigger `t`, and gives the way to send it deliveries. */
export async function hook(api: Api, fields: Json = {}): Promise<Send> {
  await putTrigger(api, "t", { ...TRIGGER, ...schemeFields(fields.scheme), ...fields });
  return senderTo(api, fields.scheme);
}

/** The log of the trigger `t`. */
export async function logOf(api: Api): Promise<Json[]> {
  return (await api.get("/v1/triggers/t/deliveries")).body.items;
}

/** The first column of the first row of a statement, if there is one. */
export async function one({ sql }: Pick<TestApp, "sql">, text: string, ...args: SqlValue[]) {
  return (await sql({ sql: text, args }))[0][0]?.[0];
}

/** All that the database holds, as text. */
export async function dump({ sql }: TestApp): Promise<string> {
  const [tables] = await sql({
    sql: "select name from sqlite_schema where type = 'table'",
    args: [],
  });
  const reads = tables.map(([name]) => ({ sql: `select * from ${name}`, args: [] }));
  return (await sql(...reads)).flat(2).join("\n");
}

/** Has another app find that the leases have run out, and take their runs. */
export async function takeOver(app: Bench): Promise<void> {
  await one(app, "update edgeline_runs set lease_until = 1 where status = 'running'");
  await app.app.service.recover();
}
