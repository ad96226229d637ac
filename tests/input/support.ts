/** Encoders and checks that the tests of the readers share. */
import { assert } from "@std/assert";
import { EdgelineError } from "../../lib/errors.ts";

export function utf8(text: string): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(text);
}

/** One byte per character, so that a test can spell any bytes. */
export function bytesOf(text: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}

export function utf16(text: string, order: "le" | "be"): Uint8Array {
  const view = new DataView(new ArrayBuffer(text.length * 2));
  for (let at = 0; at < text.length; at++) {
    view.setUint16(at * 2, text.charCodeAt(at), order === "le");
  }
  return new Uint8Array(view.buffer);
}

/** Runs a reader, which may refuse its input but may not crash. */
export async function assertClean(read: () => unknown): Promise<void> {
  try {
    await read();
  } catch (error) {
    assert(error instanceof EdgelineError, `Not a clean error: ${(error as Error).stack}`);
    assert(error.message.length < 600 && !error.message.includes("undefined"), error.message);
  }
}

export const SEEDED = { seed: 20_240_201, numRuns: 500 };
