/**
 * Standard Webhooks, under its own header names or those of Svix.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import { hmac, requireHeader, verifyHmac, verifyTimestamp } from "../signature.ts";
import { checkUnpadded, type Scheme, textAt } from "./scheme.ts";

const BASE64 = /^(?=.)(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}(?:==)?|[A-Za-z\d+/]{3}=?)?$/;

function encodedKey(secret: string): string {
  return secret.replace(/^whsec_/, "");
}

function keyOf(secret: string): Uint8Array {
  return Buffer.from(encodedKey(secret), "base64");
}

/** Whether a secret's key is under the 24 bytes that the standard asks for. */
export function hasShortKey(secret: string): boolean {
  return keyOf(secret).length < 24;
}

/** The headers of an outgoing message, with one signature for each secret. */
export function signStandard(
  message: { id: string; now: number; bytes: Uint8Array },
  secrets: readonly string[],
): Record<string, string> {
  const timestamp = String(Math.floor(message.now / 1000));
  const prefix = `${message.id}.${timestamp}.`;
  const signatures = secrets.map((secret) =>
    `v1,${hmac(keyOf(secret), message.bytes, { prefix }).toString("base64")}`
  );
  return {
    "webhook-id": message.id,
    "webhook-timestamp": timestamp,
    "webhook-signature": signatures.join(" "),
  };
}

/** Signs `id.timestamp.body` with a key given in base64. */
export const standard: Scheme = {
  verify(request) {
    const [signature, id, timestamp] = ["signature", "id", "timestamp"]
      .map((name) => requireHeader(request.headers, `webhook-${name}`, `svix-${name}`));
    verifyHmac(request, {
      header: "webhook-signature",
      form: "v1,<base64>",
      given: Array.from(signature.matchAll(/(?:^| )v1,([^ ,]+)/g), (match) => match[1]),
      encoding: "base64",
      prefix: `${id}.${timestamp}.`,
      keyOf,
    });
    verifyTimestamp(request, timestamp);
  },
  label: ({ headers, body }) => ({
    id: headers["webhook-id"] || headers["svix-id"],
    type: textAt(body, "type"),
  }),
  checkSecret(secret) {
    if (/^wh[ps]k_/.test(secret)) {
      return "it is an Ed25519 key, which is not supported; use a whsec_ secret";
    }
    if (BASE64.test(encodedKey(secret))) return undefined;
    return checkUnpadded(secret) ??
      "it is not base64, with or without whsec_ before it; " +
        "copy the sender's, or make one with `openssl rand -base64 32`. If the sender signs with " +
        'the text of its secret, as Polar does, encode that: printf %s "$SECRET" | openssl base64 -A';
  },
};
