import { createHash } from "node:crypto";
import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { digest } from "../../lib/cache/digest.ts";
import { range } from "./support.ts";

const native = (text: string) => createHash("sha256").update(text).digest("base64url");

Deno.test("digest() is SHA-256 at every length around the ends of its blocks", () => {
  for (const length of range(400)) {
    const text = String.fromCharCode(...range(length).map((at) => (at * 37 + length) % 128));
    assertEquals(digest(text), native(text), `${length} characters`);
  }
});

Deno.test("digest() is SHA-256 of any text", () => {
  const texts = fc.oneof(fc.string({ maxLength: 200 }), fc.string({ unit: "binary" }));
  fc.assert(fc.property(texts, (text) => digest(text) === native(text)), { seed: 1, numRuns: 500 });
});
