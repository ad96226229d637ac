import { assertEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { InputError } from "../../lib/errors.ts";
import type { CsvOptions } from "../../lib/input/csv.ts";
import { parseCsv, RAIN, reads, refuses } from "./csv_support.ts";
import { assertClean, SEEDED } from "./support.ts";

Deno.test("parseCsv() finds the delimiter", () => {
  for (const d of ",;\t|") reads(`city${d}mm\nOslo${d}1.5\nRome${d}20`, RAIN);
  reads("city;mm\nOslo;1,5\nRome;20,0", RAIN);
  reads("\ufeffsep=:\r\ncity:mm\r\nOslo:1.5\r\nRome:20", RAIN);
  reads("city mm\nOslo 1.5\nRome 20", RAIN, { delimiter: " " });
  reads("id,tags\n1,a;b;c\n2,d;e;f", [{ id: 1, tags: "a;b;c" }, { id: 2, tags: "d;e;f" }]);
  reads("who;sum, EUR\nAnn;1,5", [{ who: "Ann", "sum, EUR": 1.5 }]);
  refuses("a,b;c\nd,e;f", undefined, ['"delimiter"']);
});

Deno.test("parseCsv() does not take the commas in a cell of many lines for delimiters", () => {
  const list = "To pack:\nsocks, 4 pairs\nshirts, 3\nboots, 1 pair\nmaps, 2\nsoap, 1 bar";
  for (const d of ";\t|") {
    reads(`no${d}text\n1${d}"${list}"\n2${d}done`, [{ no: 1, text: list }, {
      no: 2,
      text: "done",
    }]);
  }
});

Deno.test("parseCsv() reads a file longer than one batch as it reads a short one", () => {
  const rows = Array.from({ length: 120_000 }, (_, n) => ({ text: `a\n${n}`, n }));
  const text = `text,n\r\n${rows.map(({ text, n }) => `"${text}", ${n}`).join("\r\n")}`;
  assertEquals(parseCsv(text), rows);
  refuses(`${text}\r\nx,1\r\n"open`, 240_003, ["never closed"]);
});

Deno.test("parseCsv() reads a file of one column", () => {
  reads("x\n1,5\n2\n\n2,25\n", [{ x: 1.5 }, { x: 2 }, { x: 2.25 }]);
  reads("x\na|b\nc", [{ x: "a|b" }, { x: "c" }]);
  refuses("Report\n\nx\n1\n2", 3, ['"skipLines" to 2']);
  reads("# Source: NOAA\nx\na", [{ x: "a" }]);
  refuses("name\nSmith, Ann\nDoe, Jo", 2, ['"skipLines"']);
});

Deno.test("parseCsv() takes any line ends, padding, empty rows and empty columns", () => {
  for (
    const text of [
      "city,mm\r\nOslo,1.5\rRome,20\n\x1a",
      '"city","mm"\r"Oslo","1.5"\r"Rome","20"\r',
      ' city ,\t" mm "\n "Oslo" , 1.5\nRome\u00a0, "20" ',
      "\n\ncity,mm\n\n,\n  \nOslo,1.5\n\nRome,20\n,\n",
      "city,mm,,\nOslo,1.5,,\nRome,20,,",
      "city,mm,\nOslo,1.5\nRome,20",
      "city,mm\nOslo,1.5,\nRome,20,",
      "city,mm\nOslo,1.5\ncity,mm\nRome,20",
      "```csv\ncity,mm\nOslo,1.5\nRome,20\n```\n",
    ]
  ) reads(text, RAIN);
  reads("a,b\n", []);
});

Deno.test("parseCsv() refuses an empty file, unless the config stands in for its header", () => {
  for (const text of ["", " \n", "\ufeff"]) {
    assertThrows(() => parseCsv(text), InputError, "The CSV is empty");
    reads(text, [], { header: ["a"] });
    reads(text, [], { header: false });
  }
  reads("a,b\n x ,y", [{ a: " x ", b: "y" }], { trim: false });
});

Deno.test("parseCsv() keeps what is inside quotes", () => {
  reads('a,b\r\n"x, ""y""\r\n z ", "p,q"\r\n5" disk,""', [
    { a: 'x, "y"\r\n z ', b: "p,q" },
    { a: '5" disk', b: null },
  ]);
  reads('a,b\n"x\\" , y",z', [{ a: 'x" , y', b: "z" }], { escape: "\\" });
  reads("a,b\n'x,y',z", [{ a: "x,y", b: "z" }], { quote: "'" });
  reads('a\tb\n"x" y\tz', [{ a: '"x" y', b: "z" }], { quote: "" });
  refuses('a,b\n"x\ny",1\n"open,2\nz,3', 4, ["never closed"]);
  refuses('a,b\n"x" y,1\n"z",2', 2, ["closing quote"]);
});

Deno.test("parseCsv() keeps columns of any name, or of none", () => {
  const [row] = parseCsv("__proto__,constructor,名\n1,2,3");
  assertEquals(Object.entries(row), [["__proto__", 1], ["constructor", 2], ["名", 3]]);
  assertEquals(Object.getPrototypeOf(row), Object.prototype);
  reads(",a\n0,x\n1,y", [{ column1: 0, a: "x" }, { column1: 1, a: "y" }]);
  reads("a,\n1,2\n3,4", [{ a: 1, column2: 2 }, { a: 3, column2: 4 }]);
});

Deno.test("parseCsv() names the line of a ragged row or a duplicate header", () => {
  refuses('a,b\r\n"x\r\ny",1\r\n\r\nz\r\nw,2', 5, ["1 cell", "has 2"]);
  refuses("a,b\n1,2,3\n4,5,6", 2, ["3 cells"]);
  refuses("a,b\nx,y,z\nu,v,w", 2, ["3 cells"]);
  refuses("sep=;\na;b\n1;2\n1;2;3", 4, ["3 cells"]);
  refuses("who,n,note\nAnn,1,\nDoe, Jo,2,\nBo,3,", 3, ["4 cells"]);
  refuses("Title\na,b, a\n1,2,3", 2, ['duplicate name "a"', "columns 1 and 3"]);
  reads("a,b\n1\n2,3", [{ a: 1, b: null }, { a: 2, b: 3 }], { padRows: true });
  const wide = Array.from({ length: 2000 }, (_, at) => `c${at}`) + "\n1".repeat(2000);
  assertThrows(() => parseCsv(wide, { padRows: true }), InputError, "far shorter");
});

Deno.test("parseCsv() names a file that is not CSV", () => {
  refuses("PK\x03\x04\x14\0xl/workbook.xml", undefined, ["workbook"]);
  refuses("\ufffd\ufffd\x11\u0871\x1a", undefined, ["workbook"]);
  refuses('[{"a": 1, "b": 2}]', undefined, ["JSON"]);
  refuses("<!DOCTYPE html><p>Sign in", undefined, ["HTML"]);
});

Deno.test("parseCsv() reads back any table, however it was exported", async () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab é名,;|\t"\r\n') }).map((rest) =>
    `w${rest}w`
  );
  const cents = fc.option(fc.integer({ min: -1e9, max: 1e9 }).map((value) => value / 100));
  await fc.assert(
    fc.property(
      fc.array(fc.record({ name: text, sum: cents, code: fc.nat().map((n) => `0${n}`) }), {
        minLength: 1,
      }),
      fc.constantFrom(..."\t,;|"),
      fc.constantFrom("\n", "\r\n", "\r"),
      fc.constantFrom("en-US", "de-DE", "fr-FR", "de-CH", "en-IN"),
      fc.constantFrom("", "Report", "Report, May; draft"),
      (rows, delimiter, end, locale, title) => {
        const cell = (value: string): string =>
          /["\r\n]/.test(value) || value.includes(delimiter)
            ? `"${value.replaceAll('"', '""')}"`
            : value;
        const lines = rows.map(({ name, sum, code }) => [
          name,
          sum?.toLocaleString(locale, { minimumFractionDigits: 2 }) ?? "",
          code,
        ]);
        const all = [[title], [], ["name", "sum", "code"], ...lines];
        reads(
          all.map((cells) => cells.map(cell).join(delimiter)).join(end),
          rows.map((row) => ({ ...row })),
        );
      },
    ),
    SEEDED,
  );
});

Deno.test("parseCsv() gives rows or a clean error for any text and config", async () => {
  const unit = fc.constantFrom(
    ...',,;\t|""\n\n\r .-#\\ab01',
    "1.234",
    "1/2/24",
    "sep=",
    "Total",
    "NA",
  );
  const options = fc.record<CsvOptions>({
    delimiter: fc.constantFrom(...", .]\\"),
    quote: fc.constantFrom("", "'", "^"),
    escape: fc.constant("\\"),
    comment: fc.constantFrom("#", ","),
    trim: fc.boolean(),
    header: fc.constantFrom<boolean | string[]>(true, false, ["a", "b"]),
    skipLines: fc.nat(2),
    skipRows: fc.nat(2),
    skipFooter: fc.nat(2),
    padRows: fc.boolean(),
    columns: fc.constantFrom("date", "number").map((type) => [{ name: "a", type }]),
  }, { requiredKeys: [] });
  await fc.assert(
    fc.asyncProperty(fc.string({ unit, size: "medium" }), options, async (text, options) => {
      await assertClean(() => parseCsv(text));
      await assertClean(() => parseCsv(text, options));
    }),
    SEEDED,
  );
});
