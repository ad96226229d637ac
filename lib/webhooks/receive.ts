/**
 * Turns a webhook request into an event. Nothing is parsed until the raw bytes are verified, and an
 * authentic request is never rejected.
 *
 * @module
 */
import { readEvent, type Reading, type WebhookEvent } from "./event.ts";
import { checkSecret, type SchemeName, SCHEMES } from "./schemes/mod.ts";
import { SignatureError } from "./signature.ts";

export { SignatureError, type WebhookEvent };

/** A webhook request, and what to verify it by. */
export interface Delivery {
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
  /** The deepest JSON that is parsed. Default: that of `DEFAULT_LIMITS`. */
  readonly nesting?: number;
}

/** A verified delivery: a handshake or an event. */
export type Received =
  | {
    /** The sender is testing the endpoint. */
    kind: "handshake";
    /** What to answer with, as JSON with status 200. */
    body: unknown;
  }
  | Reading & {
    /** The sender reports an event. */
    kind: "event";
    /** The sender's id for the delivery, which a retry repeats. */
    id: string | undefined;
    /** The event's name. */
    type: string | undefined;
  };

/**
 * Verifies a delivery and reads it.
 *
 * @throws {SignatureError} Unless it was signed with one of the secrets, and recently.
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
  const { bytes, headers, url, now = Date.now(), toleranceSeconds = 300 } = delivery;
  const scheme = SCHEMES[delivery.scheme];
  const probe = scheme.unsignedHandshake?.(bytes);
  if (probe) return { kind: "handshake", body: probe.body };

  const secrets = delivery.secrets.filter((secret) => !checkSecret(delivery.scheme, secret));
  if (secrets.length === 0) {
    throw new SignatureError(
      `The delivery cannot be verified: the trigger has no secret fit for ${delivery.scheme}`,
    );
  }
  scheme.verify({ secrets, bytes, headers, url, now, toleranceSeconds });

  const read = await readEvent(delivery);
  const handshake = scheme.handshake?.(read.event);
  if (handshake) return { kind: "handshake", body: handshake.body };
  const { id, type } = scheme.label(read.event);
  // An empty id would make every later delivery a duplicate of the first.
  return { kind: "event", id: id || undefined, type: type || undefined, ...read };
}
