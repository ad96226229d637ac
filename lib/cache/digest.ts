import { Buffer } from "node:buffer";
import { hash } from "node:crypto";
import { shortSha256 } from "./sha256.ts";

/** The SHA-256 of a text's UTF-8 bytes, in base64url. */
export function digest(text: string): string {
  return shortSha256(text) ?? hash("sha256", text, "base64url");
}

/** The size of a text in UTF-8. */
export function byteLength(text: string): number {
  return Buffer.byteLength(text);
}
