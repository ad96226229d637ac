import type { Buffer } from "node:buffer";
import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import { LimitError } from "../lib/limits.ts";
import { HttpError } from "./problem.ts";

const WINDOW_MS = 60_000;
const MAX_ADDRESSES = 10_000;

function hashOf(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}

/**
 * Compares tokens and sessions in constant time, and rate-limits guessing.
 *
 * Only distinct wrong tokens count against an address, so a client that keeps sending one stale
 * token does not lock out others at the same address.
 */
export class TokenCheck {
  readonly #expected: Uint8Array;
  readonly #maxFailures: number;
  readonly #failures = new Map<string, { until: number; tried: Set<string> }>();

  /** An address that tries `maxFailures` wrong tokens is locked out for the rest of that minute. */
  constructor(token: string, maxFailures: number) {
    this.#expected = hashOf(token);
    this.#maxFailures = maxFailures;
  }

  /**
   * Whether `given` is the token.
   *
   * @throws {HttpError} 429, whatever was given, while the address is shut out.
   */
  matches(given: string, address = ""): boolean {
    return this.#compare(given, this.#expected, address);
  }

  /** Creates a session that expires at `ms`. The token signs it, so changing the token ends it. */
  sessionUntil(ms: number): string {
    const signature = createHmac("sha256", this.#expected).update(`session ${ms}`);
    return `${ms}.${signature.digest("base64url")}`;
  }

  /**
   * Whether `session` is authentic and unexpired. A forged one counts as a wrong token; otherwise
   * an attacker could test guesses without limit by signing sessions with them.
   *
   * @throws {HttpError} 429 while the address is shut out.
   */
  admits(session: string, address = ""): boolean {
    const end = parseInt(session, 10);
    return end > Date.now() &&
      this.#compare(session, hashOf(this.sessionUntil(end)), address);
  }

  #compare(given: string, expected: Uint8Array, address: string): boolean {
    const now = Date.now();
    if ((this.#failures.get(address)?.until ?? now) < now) this.#failures.delete(address);
    const failures = this.#failures.get(address);
    if (failures !== undefined && failures.tried.size >= this.#maxFailures) {
      const limit = { limit: "failedSignIns", max: this.#maxFailures } as const;
      const { message } = new LimitError("Too many wrong tokens came in a minute", limit);
      throw new HttpError(429, message, {
        "Retry-After": `${Math.ceil((failures.until - now) / 1000)}`,
      });
    }
    const hashed = hashOf(given);
    if (timingSafeEqual(hashed, expected)) return true;
    const [oldest] = this.#failures.keys();
    if (failures === undefined && this.#failures.size >= MAX_ADDRESSES) {
      this.#failures.delete(oldest);
    }
    const record = failures ?? { until: now + WINDOW_MS, tried: new Set() };
    record.tried.add(hashed.toString("base64"));
    this.#failures.set(address, record);
    return false;
  }
}
