/**
 * Bytes in an event. An event is JSON, and an expression would turn a typed array into a list of
 * numbers, so bytes keep their JSON spelling until they become a parameter.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import { fromJson, TAG } from "../cache/from_json.ts";

/** The spelling of a `Uint8Array`. */
export interface SpeltBytes {
  readonly [TAG]: "Uint8Array";
  /** In base64. */
  readonly value: string;
}

/** A view of bytes as a `Buffer`, for its encoders. */
export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function spellBytes(bytes: Uint8Array): SpeltBytes {
  return { [TAG]: "Uint8Array", value: bufferOf(bytes).toString("base64") };
}

export function isSpeltBytes(value: unknown): value is SpeltBytes {
  const spelt = value as Partial<SpeltBytes> | null | undefined;
  return spelt?.[TAG] === "Uint8Array" && typeof spelt.value === "string" &&
    Object.keys(spelt).length === 2;
}

/** A copy of JSON with `replace(bytes)` in the place of each spelling of bytes. */
export function mapBytes(json: unknown, replace: (bytes: Uint8Array) => unknown): unknown {
  if (typeof json !== "object" || json === null) return json;
  if (isSpeltBytes(json)) return replace(fromJson(json) as Uint8Array);
  if (Array.isArray(json)) return json.map((item) => mapBytes(item, replace));
  return Object.fromEntries(
    Object.entries(json).map(([name, field]) => [name, mapBytes(field, replace)]),
  );
}
