/** Sends signed deliveries to an app's webhook route. */
import { assert } from "@std/assert";
import type { SchemeName } from "../../schema/trigger.ts";
import { type Answer, Api } from "./api.ts";
import { sign, type SignOptions } from "./senders.ts";

export interface Delivery extends SignOptions {
  scheme: SchemeName;
  secret: string;
  /** Text goes as it is, and anything else as JSON. */
  body: unknown;
  /** Besides the sender's own. */
  headers?: Record<string, string>;
}

/** Stores a trigger, which must be valid. */
export async function putTrigger(api: Api, name: string, trigger: unknown): Promise<void> {
  const { status, text } = await api.call("PUT", `/v1/triggers/${name}`, trigger);
  assert(status === 200 || status === 201, text);
}

/** Posts as a sender would: with these headers, and without the API's token. */
export function postAsSender(
  api: Api,
  name: string,
  { body, headers }: { body: string; headers: Record<string, string> },
): Promise<Answer> {
  return new Api((path, init) => api.send(path, { ...init, headers }))
    .call("POST", `/webhooks/${name}`, body);
}

/** Signs and posts a delivery. `name` may end in a query. */
export async function deliver(api: Api, name: string, delivery: Delivery): Promise<Answer> {
  const body = typeof delivery.body === "string" ? delivery.body : JSON.stringify(delivery.body);
  const signed = await sign(delivery.scheme, delivery.secret, body, delivery);
  return postAsSender(api, name, { body, headers: { ...signed, ...delivery.headers } });
}
