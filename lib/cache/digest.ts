import { Buffer } from "node:buffer";
import crypto from "node:crypto";
import { shortSha256 } from "./sha256.ts";

/** The SHA-256 of bytes, or of a text's UTF-8. */
export function sha256(data: string | Uint8Array, encoding: "base64" | "base64url"): string {
  // `hash` is the faster function, but Supabase's Deno 2.1 lacks it.
  return crypto.hash?.("sha256", data, encoding) ??
    crypto.createHash("sha256").update(data).digest(encoding);
}

/** The SHA-256 of a text's UTF-8 bytes, in base64url. */
export function digest(text: string): string {
  return shortSha256(text) ?? sha256(text, "base64url");
}

/** The size of a text in UTF-8. */
export function byteLength(text: string): number {
  return Buffer.byteLength(text);
}
