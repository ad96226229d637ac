/**
 * Removes the server's secrets from a delivery, before it is matched or stored.
 *
 * @module
 */
import { containsSecret, redact, redactJson, type Secrets } from "../secrets.ts";
import { bufferOf, mapBytes } from "../webhooks/bytes.ts";
import type { ReadEvent } from "../webhooks/receive.ts";
import type { ReceivedEvent } from "./delivery_writes.ts";

function secretInBytes({ event, hasBytes }: ReadEvent, secrets: Secrets): string | undefined {
  let found: string | undefined;
  if (!hasBytes) return undefined;
  mapBytes(event.body, (bytes) => found ??= containsSecret(bufferOf(bytes).toString(), secrets));
  return found;
}

/** Only what the sender wrote is searched: a secret may equal one of our own field names. */
export function withoutSecrets(read: ReadEvent, secrets: Secrets): ReceivedEvent {
  const { event, untyped, hasBytes } = read;
  // Replacing a secret in a file would pass on other bytes than were sent.
  const inBytes = secretInBytes(read, secrets);
  const [id, type, unreadable, body, headers, query] = redactJson(
    [read.id, read.type, read.unreadable, inBytes ? null : event.body, event.headers, event.query],
    secrets,
  ) as [string, string, string, unknown, typeof event.headers, typeof event.query];
  const received = { id, type, event: { body, headers, query } };
  if (inBytes === undefined) return { ...received, untyped, hasBytes, unreadable };
  const reason = `The body's bytes contain the value of ${inBytes}, so they were not stored`;
  return { ...received, unreadable: reason };
}

/** What a replay needs to parse a body again. It is empty if that could hold a secret. */
export function rawWithoutSecrets(
  read: ReadEvent,
  secrets: Secrets,
): Pick<ReceivedEvent, "raw" | "decompressed"> {
  const { content, decompressed, event: { body } } = read;
  if (content === undefined || secretInBytes(read, secrets)) return {};
  const raw = bufferOf(content).toString("latin1");
  // In another encoding, the bytes of a secret that the body shows would not be found.
  if (raw !== body && containsSecret(JSON.stringify(body), secrets)) return {};
  return { raw: redact(raw, secrets), decompressed };
}
