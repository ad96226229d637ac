import { assertEquals, assertStrictEquals } from "@std/assert";
import * as fc from "fast-check";
import { containsSecret, isSecretName, redact, redactJson } from "../lib/secrets.ts";

const NAME = "EDGELINE_SECRET_API";
const HIDDEN = `[${NAME}]`;

Deno.test("isSecretName() admits only variables under the prefix", () => {
  const names = [NAME, "EDGELINE_SECRET_", "EDGELINE_TOKEN", `X${NAME}`, `${NAME}\n`, "__proto__"];
  assertEquals(names.filter(isSecretName), [NAME]);
});

Deno.test("redact() hides a secret in each encoder's spelling", () => {
  const secrets = { [NAME]: 'k/é +"<😀\\9' };
  for (
    const spelling of [
      secrets[NAME],
      String.raw`k/é +\"<😀\\9`,
      String.raw`k\/\u00e9 +\"\u003C\ud83d\ude00\\9`,
      "k%2F%C3%A9%20%2B%22%3C%F0%9F%98%80%5C9",
      "k/%c3%a9+%2b%22%3c%f0%9f%98%80%5c9",
    ]
  ) {
    assertEquals(redact(`x${spelling}y ${spelling}`, secrets), `x${HIDDEN}y ${HIDDEN}`);
    assertEquals(containsSecret(`x${spelling}y`, secrets), NAME);
  }
  assertEquals(containsSecret("k/é and nothing more", secrets), undefined);
});

Deno.test("redact() hides any secret as written, in JSON and in a URL", async () => {
  const unit = fc.constantFrom(...'aZ09\\"/%+ .*$&()[]{}|^?\n\t\x7fé雨😀');
  const secret = fc.string({ unit, minLength: 8 }).filter((text) => text === text.trim());
  await fc.assert(
    fc.property(secret, (value) => {
      const form = new URLSearchParams({ v: value }).toString().slice(2);
      for (const text of [value, JSON.stringify(value).slice(1, -1), encodeURI(value), form]) {
        assertEquals(redact(`<${text}>`, { [NAME]: value }), `<${HIDDEN}>`);
      }
    }),
    { seed: 5, numRuns: 300 },
  );
});

Deno.test("redact() hides the longer of two secrets that begin alike, in one pass", () => {
  const secrets = {
    A: "12345678",
    B: "12345678-more",
    C: "SECRET_A",
    EDGELINE_SECRET_A: "abcdefgh",
  };
  assertEquals(redact("12345678-more 12345678 abcdefgh", secrets), "[B] [A] [EDGELINE_SECRET_A]");
});

Deno.test("redact() hides a secret that was set with a line end, and a very long one", () => {
  assertEquals(redact("got abcdefgh.", { [NAME]: "abcdefgh\n" }), `got ${HIDDEN}.`);
  const long = Array.from({ length: 1000 }, (_, line) => btoa(`${line}?>`.repeat(9))).join("\n");
  assertEquals(redact(JSON.stringify(long), { [NAME]: long }), `"${HIDDEN}"`);
});

Deno.test("redact() hides a short secret as a whole word, and leaves a tiny one", () => {
  assertEquals(
    redact(String.raw`latest tests test a%20test \ntest`, { X: "test" }),
    String.raw`latest tests [X] a%20[X] \n[X]`,
  );
  assertEquals(redact('{"format": 1}', { X: "1", Y: "" }), '{"format": 1}');
  assertEquals(containsSecret('{"format": 1}', { X: "1", Y: "" }), undefined);
});

Deno.test("redactJson() reaches names, strings and numbers, and copies nothing without secrets", () => {
  const json = JSON.parse('{"__proto__": ["pin 12345678", 12345678, 5, null], "12345678": true}');
  assertEquals(
    redactJson(json, { X: "12345678" }),
    JSON.parse('{"__proto__": ["pin [X]", "[X]", 5, null], "[X]": true}'),
  );
  assertStrictEquals(redactJson(json, {}), json);
});
