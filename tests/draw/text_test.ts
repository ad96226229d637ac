import { assert, assertEquals, assertLessOrEqual, assertMatch } from "@std/assert";
import { printable, shorten, widthOf } from "../../lib/draw/text.ts";

Deno.test("widthOf() gives wide scripts more room, and combining marks none", () => {
  assert(widthOf("東京雨量", 10) >= 40);
  assert(widthOf("iiii", 10) < widthOf("aaaa", 10) && widthOf("aaaa", 10) < widthOf("WWWW", 10));
  assertEquals(widthOf("e\u0301", 10), widthOf("e", 10));
});

Deno.test("shorten() fits the room and never cuts through a character", () => {
  for (const glyph of ["a", "雨", "e\u0301", "👨‍👩‍👧", "🇯🇵", "𠮷"]) {
    const short = shorten(glyph.repeat(100), 10);
    assertMatch(short, new RegExp(`^(${glyph})+…(${glyph})+$`, "u"));
    assertLessOrEqual(widthOf(short, 1), 10);
  }
  assertEquals(shorten("MinRain", 10), "MinRain");
});

Deno.test("printable() shows controls, and replaces what XML cannot hold", () => {
  assertEquals(printable("a\n\0\ud800\uffff😀"), "a␊␀��😀");
});
