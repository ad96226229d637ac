/**
 * The checks that signature schemes are built from.
 *
 * An error goes back to whoever sent the request, so it names the cause but never a secret, an
 * expected signature or anything that the sender wrote.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import type { HmacOptions } from "../../schema/trigger.ts";
import { EdgelineError } from "../errors.ts";

/** A delivery that cannot be shown to come from its sender. */
export class SignatureError extends EdgelineError {
  override name = "SignatureError";
  /** The `WWW-Authenticate` header of the answer, if the scheme has one. */
  readonly challenge?: string;

  constructor(message: string, challenge?: string) {
    super(message);
    this.challenge = challenge;
  }
}

/** A request that is still to be verified, and what to verify it by. */
export interface Unverified {
  /** The current secrets, all valid for the scheme. Never empty. */
  readonly secrets: readonly string[];
  /** The body as it arrived. */
  readonly bytes: Uint8Array;
  readonly headers: Headers;
  readonly url: URL;
  /** Milliseconds since 1970. */
  readonly now: number;
  /** How far a signed timestamp may differ from `now`, either way. */
  readonly toleranceSeconds: number;
  /** Set for the scheme `hmac`. */
  readonly hmac?: HmacOptions;
}

/** The first of the named headers that has a value. The first name is the usual one. */
export function requireHeader(headers: Headers, ...names: string[]): string {
  for (const name of names) {
    const value = headers.get(name);
    if (value) return value;
  }
  throw new SignatureError(
    `The delivery has no ${names[0]} header; check that the sender has a secret ` +
      "and that the trigger's scheme is the sender's",
  );
}

const DIGEST_BYTES = { sha1: 20, sha256: 32, sha384: 48, sha512: 64 };

/** A hash, as `node:crypto` names it. */
export type HashName = keyof typeof DIGEST_BYTES;

/** The HMAC of `prefix` and `body`. Each character of `prefix` is a byte, as in a header. */
export function hmac(
  key: string | Uint8Array,
  body: Uint8Array,
  { prefix = "", hash = "sha256" }: Pick<Signatures, "prefix" | "hash">,
): Buffer {
  return createHmac(hash, key).update(Buffer.from(prefix, "latin1")).update(body).digest();
}

/** Compares every pair, each in constant time. All must have the same length. */
function anyEqual(given: readonly Uint8Array[], expected: readonly Uint8Array[]): boolean {
  let found = false;
  for (const a of given) for (const b of expected) found = timingSafeEqual(a, b) || found;
  return found;
}

// Buffer.from skips what it cannot decode, so the format is checked first.
const ALPHABETS = {
  hex: /^(?:[\da-f]{2}){1,64}$/i,
  base64: /^(?:[A-Za-z\d+/]{4}){1,21}(?:[A-Za-z\d+/]{3}=|[A-Za-z\d+/]{2}==)?$/,
  base64url: /^[\w-]+={0,2}$/,
};

/** What {@linkcode verifyHmac} compares. */
export interface Signatures {
  /** The header that they came in. */
  readonly header: string;
  /** How that header should look. */
  readonly form: string;
  /** The signatures in it. One match is enough. */
  readonly given: readonly string[];
  readonly encoding: keyof typeof ALPHABETS;
  /** Default `sha256`. */
  readonly hash?: HashName;
  /** What is signed ahead of the body. */
  readonly prefix?: string;
  /** Turns a secret into the key. By default the key is its UTF-8. */
  readonly keyOf?: (secret: string) => Uint8Array;
}

/** Throws unless one of the signatures was made with one of the live secrets. */
export function verifyHmac({ secrets, bytes, headers }: Unverified, signatures: Signatures): void {
  const { header, form, encoding, hash = "sha256", keyOf } = signatures;
  const given = signatures.given.filter((signature) => ALPHABETS[encoding].test(signature))
    .map((signature) => Buffer.from(signature, encoding))
    .filter(({ length }) => length === DIGEST_BYTES[hash]);
  if (given.length === 0) {
    throw new SignatureError(`The ${header} header holds no signature of the form ${form}`);
  }
  const expected = secrets.map((secret) => hmac(keyOf?.(secret) ?? secret, bytes, signatures));
  if (anyEqual(given, expected)) return;
  throw new SignatureError(
    `The signature in ${header} does not match; check that the sender and the trigger ` +
      "have the same secret, and that nothing between them changes the body" +
      (headers.has("content-encoding") ? ". A compressed body must be signed as it is sent" : ""),
  );
}

/** Throws unless a signed timestamp is recent, which prevents replay attacks. */
export function verifyTimestamp({ now, toleranceSeconds }: Unverified, timestamp: string): void {
  if (!/^\d{1,15}$/.test(timestamp)) {
    throw new SignatureError("The delivery's timestamp is not a whole number of Unix seconds");
  }
  const age = Math.floor(now / 1000) - Number(timestamp);
  if (Math.abs(age) <= toleranceSeconds) return;
  throw new SignatureError(
    `The delivery's timestamp is ${Math.abs(age)} seconds ${age > 0 ? "old" : "ahead"}, and ` +
      `${toleranceSeconds} are allowed; check both clocks, and sign each attempt afresh`,
  );
}

/** Whether one of the tokens is a live secret. Hashing first hides the secrets' lengths. */
export function isLiveToken(
  { secrets }: Pick<Unverified, "secrets">,
  tokens: readonly string[],
): boolean {
  const sha256 = (data: string | Uint8Array): Buffer => createHash("sha256").update(data).digest();
  // Some runtimes give a header's UTF-8 as one character for each byte.
  const readings = tokens.flatMap((token) =>
    /[\u0100-\uffff]/.test(token) ? [token] : [token, Buffer.from(token, "latin1")]
  );
  return anyEqual(readings.map(sha256), secrets.map(sha256));
}
