/**
 * A value that holds a secret is never cached, yet it may have to reach another
 * worker. Its blob is encrypted under the secrets in it, which every process has.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import { EdgelineError } from "../errors.ts";
import { containsSecret, type Secrets } from "../secrets.ts";

const MARK = '{"sealed":';
const IV_BYTES = 12;

/** A sealed blob. */
interface Envelope {
  /** The names of the secrets that make the key. */
  readonly sealed: readonly string[];
  readonly iv: string;
  readonly data: string;
}

async function keyOf(names: readonly string[], secrets: Secrets): Promise<CryptoKey> {
  const material = Buffer.from(JSON.stringify(["parcel", names.map((name) => secrets[name])]));
  const bytes = await crypto.subtle.digest("SHA-256", material);
  return crypto.subtle.importKey("raw", bytes, "AES-GCM", false, ["encrypt", "decrypt"]);
}

/** Returns a JSON text as it is, or encrypted if it holds a secret. */
export async function seal(text: string, secrets: Secrets): Promise<string> {
  if (containsSecret(text, secrets) === undefined) return text;
  const sealed = Object.keys(secrets).filter((name) =>
    containsSecret(text, { [name]: secrets[name] })
  );
  const iv = crypto.getRandomValues(Buffer.alloc(IV_BYTES));
  const key = await keyOf(sealed, secrets);
  const data = await crypto.subtle.encrypt({ name: "AES-GCM", iv }, key, Buffer.from(text));
  const envelope: Envelope = {
    sealed,
    iv: iv.toString("base64"),
    data: Buffer.from(data).toString("base64"),
  };
  return JSON.stringify(envelope);
}

/** Undoes {@linkcode seal}. */
export async function unseal(text: string, secrets: Secrets): Promise<string> {
  if (!text.startsWith(MARK)) return text;
  const { sealed, iv, data }: Envelope = JSON.parse(text);
  const cipher = { name: "AES-GCM", iv: Buffer.from(iv, "base64") };
  const key = await keyOf(sealed, secrets);
  try {
    return Buffer.from(await crypto.subtle.decrypt(cipher, key, Buffer.from(data, "base64")))
      .toString();
  } catch {
    throw new EdgelineError(
      `Cannot pass on a value that contains ${sealed.join(" and ")}; ` +
        "give the API and every Restate worker the same secrets",
    );
  }
}
