import { assertEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import * as z from "zod";
import { Meter } from "../../../lib/expression/meter.ts";
import { search } from "../../../lib/expression/regex/match.ts";
import { compileRegex } from "../../../lib/expression/regex/program.ts";
import { LimitError } from "../../../lib/limits.ts";

function counted(regex: RegExp, text: string, steps = Infinity): number[] | undefined {
  const searching = search(compileRegex(regex), text, 0, new Meter(steps));
  let next = searching.next();
  while (!next.done) next = searching.next();
  return next.value;
}

function native(regex: RegExp, text: string): number[] | undefined {
  const indices = new RegExp(regex, `${regex.flags}d`).exec(text)?.indices;
  return indices && Array.from(indices).flatMap((bounds) => bounds ?? [-1, -1]);
}

function isValid(source: string, flags: string): boolean {
  try {
    return Boolean(new RegExp(source, flags));
  } catch {
    return false;
  }
}

const ATOMS = String.raw`a a b b A . é 😀 \d \w \W \s \n [ab] [^a] [\]a] [^] [] [😀-😎] \x61 \u0062
  \141 \0 \8 \cJ \c \k \u{61} \p{L} \ud83d\ude00 \. ] { } ^ $ \b \1 \2 \k<n>`.split(/\s+/);
const QUANTIFIERS = ["", "", "", ..."* + ? *? +? ?? {2} {0} {1,} {0,2} {1,2}? {,2}".split(" ")];
const OPENINGS = "( ( (?: (?: (?<n> (?= (?! (?<= (?<!".split(" ");

const patterns = fc.letrec<{ pattern: string; atom: string }>((tie) => ({
  atom: fc.oneof(
    { maxDepth: 3 },
    { weight: 2, arbitrary: fc.constantFrom(...ATOMS) },
    fc.tuple(fc.constantFrom(...OPENINGS), tie("pattern")).map(([open, body]) => `${open}${body})`),
  ),
  pattern: fc.array(
    fc.tuple(tie("atom"), fc.constantFrom(...QUANTIFIERS), fc.constantFrom("", "", "", "|")),
    { maxLength: 3 },
  ).map((terms) => terms.flat().join("")),
})).pattern;

const texts = fc.string({ unit: fc.constantFrom(..."aaabbA1 \né😀.]{\\c"), maxLength: 8 });

Deno.test("search() finds the match and groups that the host's matcher finds", async () => {
  const flagSets = fc.constantFrom("", "i", "m", "u");
  await fc.assert(
    fc.property(patterns, flagSets, fc.array(texts), (source, flags, samples) => {
      fc.pre(isValid(source, flags));
      const regex = new RegExp(source, flags);
      for (const text of samples) {
        const expected = native(regex, text);
        // V8 can match nothing inside a surrogate pair, where the standard never looks.
        if (regex.unicode && expected && text[expected[0]] === "\ude00") continue;
        assertEquals(counted(regex, text), expected, text);
      }
    }),
    { seed: 1, numRuns: 1_500 },
  );
});

Deno.test("search() agrees with the host on zod's own patterns", () => {
  const samples = [
    "a.b@example.com",
    "a..b@x.y",
    "P1Y2MT3S",
    "PT",
    "::1",
    "10.0.0.256",
    "YQ==",
    "😀",
  ];
  const regexes = Object.values(z.regexes).filter((value) => value instanceof RegExp);
  for (const regex of regexes) {
    for (const text of samples) assertEquals(counted(regex, text), native(regex, text), `${regex}`);
  }
});

Deno.test("search() stops catastrophic backtracking at its budget", () => {
  for (const regex of [/(a+)+$/, /(a|a)*b/, /(?:|){999}b/, /(?=(a*)*b)/, /(a*)*\1b/]) {
    assertThrows(() => counted(regex, `${"a".repeat(60)}!`, 50_000), LimitError);
  }
});

Deno.test("search() takes about a step for each few characters of a long text", () => {
  const text = "ab ".repeat(100_000);
  assertEquals(counted(/^[a-z ]*$/, text, 50_000), [0, text.length]);
  assertEquals(counted(/needle/, text, 50_000), undefined);
});
