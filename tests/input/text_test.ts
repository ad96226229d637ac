import { assertEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { InputError } from "../../lib/errors.ts";
import { charsetOf, decodeText } from "../../lib/input/text.ts";
import { assertClean, bytesOf, SEEDED, utf16, utf8 } from "./support.ts";

Deno.test("decodeText() reads UTF-8 and UTF-16, with or without a mark", () => {
  for (
    const text of ["a", "a,b\r\nZoë,€5 😀\r", "город,число\nМосква,два\n", "名前,都市\n太郎,東京\n"]
  ) {
    for (const marked of [text, `\ufeff${text}`]) {
      for (const bytes of [utf8(marked), utf16(marked, "le"), utf16(marked, "be")]) {
        assertEquals(decodeText(bytes), text);
      }
    }
  }
  assertEquals(decodeText(new Uint8Array()), "");
});

Deno.test("decodeText() reads UTF-32 by its mark", () => {
  assertEquals(decodeText(bytesOf("\xff\xfe\0\0a\0\0\0\0\xf6\x01\0")), "a😀");
  assertEquals(decodeText(bytesOf("\0\0\xfe\xff\0\0\0a")), "a");
});

Deno.test("decodeText() falls back to Windows-1252", () => {
  assertEquals(decodeText(bytesOf("\x93Caf\xe9\x94 \x805 \x96 \x8akoda")), "“Café” €5 – Škoda");
  assertEquals(decodeText(bytesOf("\x84Fu\xdf\x93, Gr\xf6\xdfe")), "„Fuß“, Größe");
  assertEquals(decodeText(bytesOf("\x97\x97\x97\x97\x97 5 m\xb3")), "————— 5 m³");
  assertEquals(decodeText(bytesOf("\x93L\x92\xe9t\xe9\x94 \x93I\x92m\x94")), "“L’été” “I’m”");
});

Deno.test("decodeText() follows a declared charset, unless a mark contradicts it", () => {
  assertEquals(decodeText(bytesOf("\xcc\xe8\xf0"), { charset: "windows-1251" }), "Мир");
  assertEquals(decodeText(bytesOf("\x93\x8c\x8b\x9e"), { charset: "Shift_JIS" }), "東京");
  assertEquals(decodeText(bytesOf("\x80"), { charset: "ISO-8859-1" }), "€");
  assertEquals(decodeText(utf16("ab", "be"), { charset: "utf-16" }), "ab");
  assertEquals(decodeText(utf16("東", "be"), { charset: "UTF-16BE" }), "東");
  assertEquals(decodeText(utf8("é"), { charset: "us-ascii" }), "é");
  assertEquals(decodeText(utf8("\ufeffé"), { charset: "windows-1251" }), "é");
  assertEquals(decodeText(utf16("\ufeffé", "le"), { charset: "utf-8" }), "é");
});

Deno.test("decodeText() knows code pages by their Windows and Python names", () => {
  for (
    const [charset, bytes, text] of [
      ["cp932", "\x93\xfa", "日"],
      ["CP936", "\xc8\xd5", "日"],
      ["cp949", "\xb3\xaf", "날"],
      ["cp950", "\xa4\xe9", "日"],
      ["macroman", "\x8e", "é"],
      ["mac_roman", "\x8e", "é"],
    ]
  ) assertEquals(decodeText(bytesOf(bytes), { charset }), text);
});

Deno.test("decodeText() names what it cannot read", () => {
  const cases: [string, string, string?][] = [
    ["abc", 'charset "klingon" is unknown', "klingon"],
    ["a\nCaf\xe9", "not valid UTF-8 at line 2, column 4", "utf-8"],
    ["Zo\xc3\xab\nJos\xc3\xa9\xff", "not valid UTF-8 at line 2, column 5"],
    ["\xff\xfea\0b", "not valid UTF-16LE"],
    ["city\n\xcc\xee\xf1\xea\xe2\xe0", "neither UTF-8 nor Windows-1252: line 2"],
    ["M\x81ller", "neither UTF-8 nor Windows-1252"],
    ["\x93\xfa\x95t,\x8b\xe0\x8az", "neither UTF-8 nor Windows-1252"],
    ["caf\x8e", "neither UTF-8 nor Windows-1252"],
    ["PK\x03\x04\x14\0\0\0xl/workbook.xml\x9c", "Excel workbook (.xlsx)"],
    ["PK\x03\x04\x14\0\0\0xl/workbook.xml\x9c", "Excel workbook (.xlsx)", "latin1"],
    ["PK\x03\x04\0mimetypeapplication/vnd.oasis.opendocument.spreadsheet", "(.ods)"],
    ["\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "Excel workbook (.xls)"],
    ["\x1f\x8b\x08\0", "gzip"],
    ["\x89PNG\r\n\x1a\n\0", "an image"],
    ["\0\x01\x02\x03\xfe\0\0\0", "binary data"],
    ["a,b\n1,2\0\n\n", "NUL byte at line 2, column 4"],
  ];
  for (const [bytes, message, charset] of cases) {
    assertThrows(() => decodeText(bytesOf(bytes), { charset }), InputError, message);
  }
});

Deno.test("decodeText() gives text or a clean error for any bytes", async () => {
  const charset = fc.constantFrom(undefined, "utf-8", "utf-16", "utf-16be", "utf-32", "gbk");
  await fc.assert(
    fc.asyncProperty(
      fc.uint8Array(),
      charset,
      (bytes, charset) => assertClean(() => decodeText(bytes, { charset })),
    ),
    SEEDED,
  );
});

Deno.test("charsetOf() finds the parameter however it is written", () => {
  assertEquals(charsetOf("text/csv;charset=UTF-8"), "utf-8");
  assertEquals(charsetOf('text/csv; x="; charset=no"; Charset = "cp1252"'), "cp1252");
  for (const none of ["text/csv", "text/csv; charset=", null, undefined]) {
    assertEquals(charsetOf(none), undefined);
  }
});

Deno.test("decodeText() follows an XML declaration, unless it is plainly wrong", () => {
  const read = (encoding: string, content: string, charset?: string) => {
    const xml = `<?xml version='1.0' encoding='${encoding}' ?>\n${content}`;
    return decodeText(Uint8Array.from(xml, (c) => c.charCodeAt(0)), { charset }).split("\n")[1];
  };
  assertEquals(read("ISO-8859-15", "\xa4"), "€");
  assertEquals(read("windows-1251", "\xe4\xe0"), "да");
  assertEquals(read("Shift_JIS", "\x89\x4a"), "雨");
  assertEquals(read("ISO-2022-JP", "\x1b$B1+\x1b(B"), "雨");
  assertEquals(read("ISO-8859-15", "\xa4", "iso-8859-1"), "¤");
  for (const wrong of ["utf-16", "ISO-8859-1", "nonsense"]) {
    assertEquals(read(wrong, "\xe2\x82\xac"), "€");
  }
  assertThrows(() => read("nonsense", "\xa4"), InputError, '"nonsense"');
});
