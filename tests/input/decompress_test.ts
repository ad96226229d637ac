import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import * as zlib from "node:zlib";
import { assert, assertRejects } from "@std/assert";
import { InputError } from "../../lib/errors.ts";
import { decompress } from "../../lib/input/decompress.ts";

const NOISE = Buffer.concat(
  Array.from({ length: 1_100 }, (_, n) => createHash("sha256").update(`${n}`).digest()),
);

Deno.test("decompress() gives all of a stream or an error, wherever the stream ends", async () => {
  const packers = { gzip: zlib.gzipSync, deflate: zlib.deflateSync, br: zlib.brotliCompressSync };
  for (const [coding, pack] of Object.entries(packers)) {
    // Noise does not shrink, so these streams end on both sides of the decoder's second write.
    for (let length = 32_730; length < 32_772; length++) {
      const plain = NOISE.subarray(0, length);
      const packed = pack(plain);
      assert(plain.equals(await decompress(packed, coding, length)), `${coding} ${length}`);
      await assertRejects(() => decompress(packed.subarray(0, -1), coding, length), InputError);
    }
  }
});
