/**
 * Undoes the `Content-Encoding` of a request, which servers leave to the application.
 *
 * It uses `node:zlib`, because `DecompressionStream` refuses the concatenated gzip members that
 * log shippers send, and on Deno accepts a deflate stream that was cut short.
 *
 * @module
 */
import { Buffer, isUtf8 } from "node:buffer";
import type * as Zlib from "node:zlib";
import { InputError, messageOf } from "../errors.ts";
import { LimitError } from "../limits.ts";
import { quote } from "./place.ts";
import { tryDecodeText } from "./text.ts";

type Decoder = (zlib: typeof Zlib, bytes: Uint8Array, options: Zlib.ZlibOptions) => Uint8Array;

const gunzip: Decoder = (zlib, bytes, options) => zlib.gunzipSync(bytes, options);

/** The standard asks for a zlib header, but .NET and PHP send none. */
const inflate: Decoder = (zlib, bytes, options) =>
  (bytes[0] & 0x8f) === 8 && (bytes[0] * 256 + bytes[1]) % 31 === 0
    ? zlib.inflateSync(bytes, options)
    : zlib.inflateRawSync(bytes, options);

/** Deno accepts a stream that was cut short. Only a whole one leaves an added byte unread. */
const unbrotli: Decoder = (zlib, bytes, options) => {
  const padded = Buffer.concat([bytes, Uint8Array.of(0)]);
  const withInfo = { ...options, info: true };
  const { buffer, engine } = zlib.brotliDecompressSync(padded, withInfo) as unknown as {
    buffer: Uint8Array;
    engine: Zlib.Zlib;
  };
  if (engine.bytesWritten === bytes.length) return buffer;
  throw new Error("the stream does not end where the body does");
};

const DECODERS = new Map([["gzip", gunzip], ["x-gzip", gunzip], ["deflate", inflate], [
  "br",
  unbrotli,
]]);

/** Each coding may cost as much as the largest body. */
const MAX_CODINGS = 3;

/** Whether bytes start as a gzip file does, which no text can. */
export function isGzip(bytes: Uint8Array): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

async function undo(bytes: Uint8Array, coding: string, maxBytes: number): Promise<Uint8Array> {
  const decoder = DECODERS.get(coding);
  if (decoder === undefined) {
    // Some senders put a charset, or "none", in the header.
    if (tryDecodeText(bytes) !== undefined) return bytes;
    throw new InputError(
      `The Content-Encoding ${quote(coding)} is not supported; send gzip, deflate, br or none`,
    );
  }
  // Imported here, since loading it would slow down every start.
  const zlib = await import("node:zlib");
  try {
    return decoder(zlib, bytes, { maxOutputLength: Math.min(maxBytes, 2 ** 31 - 1) });
  } catch (error) {
    if (error instanceof RangeError) {
      const limit = { limit: "bodyBytes", max: maxBytes } as const;
      throw new LimitError("The request body is too large once it is decompressed", limit);
    }
    // A proxy may decompress a body and leave its header.
    if (isUtf8(bytes) && tryDecodeText(bytes) !== undefined) return bytes;
    throw new InputError(
      `The body is not valid ${coding}, so it is damaged or cut short: ${messageOf(error)}`,
    );
  }
}

/**
 * Decompresses a body by its `Content-Encoding`. Plain text under a wrong label is returned as is.
 *
 * @throws {InputError} For an unknown coding, or a damaged stream.
 * @throws {LimitError} As soon as the result passes `maxBytes`.
 */
export async function decompress(
  bytes: Uint8Array,
  contentEncoding: string,
  maxBytes: number,
): Promise<Uint8Array> {
  const codings = contentEncoding.toLowerCase().split(",").map((coding) => coding.trim())
    .filter((coding) => coding !== "" && coding !== "identity");
  if (codings.length > MAX_CODINGS) {
    throw new InputError(`The Content-Encoding lists more than ${MAX_CODINGS} codings; send one`);
  }
  for (const coding of codings.reverse()) bytes = await undo(bytes, coding, maxBytes);
  return bytes;
}
