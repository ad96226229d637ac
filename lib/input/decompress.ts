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

type Decoder = Zlib.Gunzip | Zlib.Inflate | Zlib.BrotliDecompress;

/** workerd recurses for each chunk. At the default of 16 KB, 25 MB overflowed its stack. */
const OPTIONS = { chunkSize: 256 * 1024 };

function decoderFor(zlib: typeof Zlib, coding: string, bytes: Uint8Array): Decoder | undefined {
  if (coding === "gzip" || coding === "x-gzip") return zlib.createGunzip(OPTIONS);
  if (coding === "deflate") {
    // The standard asks for a zlib header, but .NET and PHP send none.
    const hasHeader = (bytes[0] & 0x8f) === 8 && (bytes[0] * 256 + bytes[1]) % 31 === 0;
    return hasHeader ? zlib.createInflate(OPTIONS) : zlib.createInflateRaw(OPTIONS);
  }
  // The decoder of Deno 2.1 does not count its input, so a stream's end could not be checked.
  const brotli = coding === "br" ? zlib.createBrotliDecompress(OPTIONS) : undefined;
  return brotli?.bytesWritten === undefined ? undefined : brotli;
}

/** Deno 2.1 unpacks each write whole. At deflate's highest ratio, this much gives 16 MB. */
const WRITE_BYTES = 16 * 1024;

/** Counts the output itself, since Deno 2.1 ignores `maxOutputLength`. */
async function decode(decoder: Decoder, input: Uint8Array, maxBytes: number): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  const ended = new Promise((resolve, reject) => {
    decoder.on("end", resolve).on("error", reject).on("data", (chunk: Uint8Array) => {
      if ((length += chunk.length) <= maxBytes) return void chunks.push(chunk);
      const limit = { limit: "bodyBytes", max: maxBytes } as const;
      reject(new LimitError("The request body is too large once it is decompressed", limit));
      decoder.destroy();
    });
  });
  for (let at = 0; at < input.length && !decoder.destroyed; at += WRITE_BYTES) {
    const piece = input.subarray(at, at + WRITE_BYTES);
    await Promise.race([ended, new Promise((resolve) => decoder.write(piece, resolve))]);
  }
  decoder.end();
  await ended;
  return Buffer.concat(chunks);
}

/** Each coding may cost as much as the largest body. */
const MAX_CODINGS = 3;

/** Whether bytes start as a gzip file does, which no text can. */
export function isGzip(bytes: Uint8Array): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

async function undo(bytes: Uint8Array, coding: string, maxBytes: number): Promise<Uint8Array> {
  // Imported here, since loading it would slow down every start.
  const decoder = decoderFor(await import("node:zlib"), coding, bytes);
  if (decoder === undefined) {
    // Some senders put a charset, or "none", in the header.
    if (tryDecodeText(bytes) !== undefined) return bytes;
    throw new InputError(
      `The Content-Encoding ${quote(coding)} is not supported here; send gzip, or none`,
    );
  }
  try {
    if (coding !== "br") return await decode(decoder, bytes, maxBytes);
    // Deno accepts Brotli that was cut short. Only a whole stream leaves an added byte unread.
    const plain = await decode(decoder, Buffer.concat([bytes, Uint8Array.of(0)]), maxBytes);
    if (decoder.bytesWritten === bytes.length) return plain;
    throw new Error("the stream does not end where the body does");
  } catch (error) {
    if (error instanceof LimitError) throw error;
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
