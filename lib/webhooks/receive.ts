/**
 * Turns a webhook request into an event. Nothing is decompressed or parsed until the raw bytes are
 * verified, and an authentic request is rejected only for its size.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import type { HmacOptions } from "../../schema/trigger.ts";
import { bufferOf } from "./bytes.ts";
import {
  type Envelope,
  envelopeOf,
  readEvent,
  type Reading,
  type ReadOptions,
  type SentBody,
  type WebhookEvent,
} from "./event.ts";
import { checkSecret, type SchemeName, SCHEMES } from "./schemes/mod.ts";
import { isLiveToken, SignatureError } from "./signature.ts";

export { SignatureError, type WebhookEvent };

/** A webhook request, and what to verify it by. */
export interface Delivery extends ReadOptions {
  /** How its sender signs. */
  readonly scheme: SchemeName;
  /** The current secrets: two during a rotation. Any that fails `checkSecret` is ignored. */
  readonly secrets: readonly string[];
  /** The body as it arrived. */
  readonly bytes: Uint8Array;
  readonly headers: Headers;
  readonly url: URL;
  /** Milliseconds since 1970. Default `Date.now()`. */
  readonly now?: number;
  /** How far a signed timestamp may differ from `now`, either way. Default 300. */
  readonly toleranceSeconds?: number;
  /** Required by the scheme `hmac`. */
  readonly hmac?: HmacOptions;
}

/** An event with its sender's labels. */
export interface ReadEvent extends Reading {
  /** The sender's id for the delivery, which a retry repeats. */
  readonly id: string | undefined;
  /** The event's name. */
  readonly type: string | undefined;
  /** The bytes that the body was parsed from, unless they hold the sender's tokens. */
  readonly content: Uint8Array | undefined;
}

/** A verified delivery: a handshake or an event. */
export type Received =
  | {
    /** The sender is testing the endpoint. */
    kind: "handshake";
    /** What to answer with, as JSON with status 200. */
    body: unknown;
  }
  | ReadEvent & {
    /** The sender reports an event. */
    kind: "event";
  };

/** Reads an authentic body, as it arrives or for a replay. */
export async function readDelivery(
  sent: SentBody,
  envelope: Envelope,
  options: ReadOptions & { readonly scheme: SchemeName },
): Promise<ReadEvent> {
  const { label, withoutTokens } = SCHEMES[options.scheme];
  const read = await readEvent(sent, envelope, options);
  // Stripe's id is in the body, also where the trigger takes that unparsed.
  const parsed = options.bodyFormat === "text" || options.bodyFormat === "bytes"
    ? await readEvent(sent, envelope, { ...options, bodyFormat: undefined })
    : read;
  const { id, type } = label(parsed.event);
  // An empty id would make every later delivery a duplicate of the first.
  const labelled = { ...read, id: id || undefined, type: type || undefined };
  if (withoutTokens === undefined) return labelled;
  // Only an unreadable body needs its bytes again, since such a sender has no other format.
  const content = read.unreadable === undefined
    ? undefined
    : Buffer.from(withoutTokens(bufferOf(read.content).toString("latin1")) as string, "latin1");
  return { ...labelled, event: { ...read.event, body: withoutTokens(read.event.body) }, content };
}

/**
 * Checks the handshake of Meta and Strava, a GET with a token and a challenge to echo.
 *
 * @throws {SignatureError} Unless `hub.verify_token` is one of the secrets.
 */
export function verifySubscription(url: URL, secrets: readonly string[]): void {
  const token = url.searchParams.get("hub.verify_token");
  if (token && isLiveToken({ secrets }, [token])) return;
  throw new SignatureError(
    "The handshake's hub.verify_token is missing, or does not match the trigger's verifyToken",
  );
}

/**
 * Verifies a delivery and reads it.
 *
 * @throws {SignatureError} Unless it was signed with one of the secrets, and recently.
 * @throws {LimitError} If its body is too large once it is decompressed.
 *
 * @example A sender that can only be given a URL
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { receive } from "./receive.ts";
 *
 * const received = await receive({
 *   scheme: "token",
 *   secrets: ["correct-horse"],
 *   bytes: new TextEncoder().encode('{"type": "rain"}'),
 *   headers: new Headers(),
 *   url: new URL("https://example.com/webhooks/weather?token=correct-horse"),
 * });
 * assertEquals(received.kind === "event" && received.type, "rain");
 * ```
 */
export async function receive(delivery: Delivery): Promise<Received> {
  const { bytes, headers, url, hmac, now = Date.now(), toleranceSeconds = 300 } = delivery;
  const scheme = SCHEMES[delivery.scheme];
  const probe = scheme.unsignedHandshake?.(delivery);
  if (probe) return { kind: "handshake", body: probe.body };

  const secrets = delivery.secrets.filter((secret) => !checkSecret(delivery.scheme, secret));
  if (secrets.length === 0) {
    throw new SignatureError(
      `The delivery cannot be verified: the trigger has no secret fit for ${delivery.scheme}`,
    );
  }
  scheme.verify({ secrets, bytes, headers, url, now, toleranceSeconds, hmac });

  const sent = { bytes, contentType: headers.get("content-type") ?? undefined };
  const read = await readDelivery(sent, envelopeOf(delivery), delivery);
  const handshake = scheme.handshake?.(read.event);
  return handshake ? { kind: "handshake", body: handshake.body } : { kind: "event", ...read };
}
