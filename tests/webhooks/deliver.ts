import { assert } from "@std/assert";
import { type Delivery, receive, type Received } from "../../lib/webhooks/receive.ts";
import type { SchemeName } from "../../lib/webhooks/schemes/mod.ts";
import { schemeFields, testSecret } from "../support/senders.ts";

export const SECRET = testSecret();

export interface Sent extends Partial<Omit<Delivery, "scheme" | "bytes" | "headers" | "url">> {
  body: string | Uint8Array;
  headers?: HeadersInit;
  search?: string;
}

export function deliver(scheme: SchemeName, sent: Sent): Promise<Received> {
  const { body, headers, search = "", ...rest } = sent;
  return receive({
    scheme,
    secrets: [SECRET],
    bytes: typeof body === "string" ? new TextEncoder().encode(body) : body,
    headers: new Headers(headers),
    url: new URL(`http://localhost/webhooks/test${search}`),
    ...schemeFields(scheme),
    ...rest,
  });
}

export async function deliverEvent(
  scheme: SchemeName,
  sent: Sent,
): Promise<Extract<Received, { kind: "event" }>> {
  const received = await deliver(scheme, sent);
  assert(received.kind === "event", "Expected an event, got a handshake");
  return received;
}
