import type { WebhookEvent } from "../event.ts";
import type { Unverified } from "../signature.ts";

/** The answer to a request that only tests the endpoint. */
export interface Handshake {
  /** What to answer with, as JSON. */
  readonly body: unknown;
}

/** How one kind of sender signs and labels its deliveries. */
export interface Scheme {
  /** Throws a `SignatureError` unless the request is authentic. It must not parse the body. */
  verify(request: Unverified): void;
  /** The sender's id for the delivery, which a retry repeats, and the event's name. */
  label(event: WebhookEvent): { id: string | undefined; type: string | undefined };
  /** Why a secret that is not blank cannot work, without quoting it. */
  checkSecret?(secret: string): string | undefined;
  /** Recognises an authentic handshake. */
  handshake?(event: WebhookEvent): Handshake | undefined;
  /** Recognises a handshake that comes unsigned. Its answer may not depend on the request. */
  unsignedHandshake?(
    request: Pick<Unverified, "bytes" | "headers" | "hmac">,
  ): Handshake | undefined;
  /** Removes the credentials that the sender puts in a body: a parsed one, or an unreadable text. */
  withoutTokens?(body: unknown): unknown;
  /** Whether the sender would show the answer's body to a person, so that it must be empty. */
  showsAnswer?(event: WebhookEvent): boolean;
}

/** The text at a path in a body of any shape, unless it is absent or empty. */
export function textAt(body: unknown, ...path: string[]): string | undefined {
  let value = body;
  for (const name of path) {
    if (typeof value !== "object" || value === null) return undefined;
    value = (value as Record<string, unknown>)[name];
  }
  return typeof value === "string" && value !== "" ? value : undefined;
}

/** Catches a stray space or line end, which senders never issue and headers cannot carry. */
export function checkUnpadded(secret: string): string | undefined {
  if (secret !== secret.trim()) return "it begins or ends with a space or a line end; remove that";
}
