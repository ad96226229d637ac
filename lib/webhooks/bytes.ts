/**
 * Bytes in an event. An event is JSON, and an expression would turn a typed array into a list of
 * numbers, so bytes keep their JSON encoding until they become a parameter.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import { fromJson, TAG } from "../cache/from_json.ts";

/** The encoding of a `Uint8Array`. */
export interface EncodedBytes {
  readonly [TAG]: "Uint8Array";
  /** In base64. */
  readonly value: string;
}

/** A view of bytes as a `Buffer`, for its encoders. */
export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function encodeBytes(bytes: Uint8Array): EncodedBytes {
  return { [TAG]: "Uint8Array", value: bufferOf(bytes).toString("base64") };
}

export function isEncodedBytes(value: unknown): value is EncodedBytes {
  const encoded = value as Partial<EncodedBytes> | null | undefined;
  return encoded?.[TAG] === "Uint8Array" && typeof encoded.value === "string" &&
    Object.keys(encoded).length === 2;
}

/** A copy of JSON with `replace(bytes)` in the place of each encoding of bytes. */
export function mapBytes(json: unknown, replace: (bytes: Uint8Array) => unknown): unknown {
  if (typeof json !== "object" || json === null) return json;
  if (isEncodedBytes(json)) return replace(fromJson(json) as Uint8Array);
  if (Array.isArray(json)) return json.map((item) => mapBytes(item, replace));
  return Object.fromEntries(
    Object.entries(json).map(([name, field]) => [name, mapBytes(field, replace)]),
  );
}
