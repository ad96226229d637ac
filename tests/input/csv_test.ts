import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { InputError } from "../../lib/errors.ts";
import { type CsvOptions, type CsvRow, type CsvValue, parseCsv } from "../../lib/input/csv.ts";
import { assertClean, SEEDED } from "./support.ts";

function reads(text: string, rows: CsvRow[], options?: CsvOptions): void {
  assertEquals(parseCsv(text, options), rows, JSON.stringify(text));
}

function refuses(
  text: string,
  line: number | undefined,
  words: string[],
  options?: CsvOptions,
): void {
  const error = assertThrows(() => parseCsv(text, options), InputError, undefined, text);
  assertEquals(error.line, line, error.message);
  for (const word of words) assertStringIncludes(error.message, word);
}

/** A file whose column `x` holds these cells. */
function fileOf(cells: string[], delimiter = ";"): string {
  return [`k${delimiter}x`, ...cells.map((cell, at) => `r${at}${delimiter}"${cell}"`)].join("\n");
}

function column(cells: string[], values: CsvValue[], options: CsvOptions = {}): void {
  const rows = parseCsv(fileOf(cells, options.delimiter), options);
  assertEquals(rows.map(({ x }) => x), values, cells.join(" | "));
}

const RAIN = [{ city: "Oslo", mm: 1.5 }, { city: "Rome", mm: 20 }];

Deno.test("parseCsv() finds the delimiter", () => {
  for (const d of ",;\t|") reads(`city${d}mm\nOslo${d}1.5\nRome${d}20`, RAIN);
  reads("city;mm\nOslo;1,5\nRome;20,0", RAIN);
  reads("\ufeffsep=:\r\ncity:mm\r\nOslo:1.5\r\nRome:20", RAIN);
  reads("city mm\nOslo 1.5\nRome 20", RAIN, { delimiter: " " });
  reads("id,tags\n1,a;b;c\n2,d;e;f", [{ id: 1, tags: "a;b;c" }, { id: 2, tags: "d;e;f" }]);
  reads("who;sum, EUR\nAnn;1,5", [{ who: "Ann", "sum, EUR": 1.5 }]);
  refuses("a,b;c\nd,e;f", undefined, ['"delimiter"']);
});

Deno.test("parseCsv() reads a file of one column", () => {
  reads("x\n1,5\n2\n\n2,25\n", [{ x: 1.5 }, { x: 2 }, { x: 2.25 }]);
  reads("x\na|b\nc", [{ x: "a|b" }, { x: "c" }]);
  reads("Report\n\nx\n1\n2", [{ x: 1 }, { x: 2 }]);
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

Deno.test("parseCsv() skips titles above the header", () => {
  for (
    const title of [
      "Rain\n",
      "Rain,\n,\n",
      "# Made: today\n# By: NOAA, 2024\n",
      "Rain, 2024\n\n",
      "Rain, Europe, 2024\n",
    ]
  ) reads(`${title}city,mm\nOslo,1.5\nRome,20`, RAIN);
  reads("Regen, Europa\nStand: Mai, 2024\ncity;mm\nOslo;1,5\nRome;20,0", RAIN);
  reads("Account;12\nOwner;Ann\n\nday;to;sum\n1.5.;Bo;2,5", [{ day: "1.5.", to: "Bo", sum: 2.5 }]);
  reads("People\nname,city\nAnn,Oslo", [{ name: "Ann", city: "Oslo" }]);
  reads("GDP\nland,2020,2021\nPeru,5,6", [{ land: "Peru", 2020: 5, 2021: 6 }]);
  reads('"a" b\nc,d\ncity,mm\nOslo,1.5\nRome,20', RAIN, { skipLines: 2 });
  reads('city,mm\n% x,"y\nOslo,1.5\nRome,20', RAIN, { comment: "%" });
});

Deno.test("parseCsv() does not take data for a header", () => {
  const text = "Oslo,1.5\nRome,20";
  refuses(text, 1, ["looks like data", '"header"']);
  reads(text, RAIN, { header: ["city", "mm"] });
  reads(text, [{ column1: "Oslo", column2: 1.5 }, { column1: "Rome", column2: 20 }], {
    header: false,
  });
  reads(text, [{ Oslo: "Rome", "1.5": 20 }], { header: true });
});

Deno.test("parseCsv() does not take units, totals or notes for data", () => {
  const units = "city,mm\n,mm\nOslo,1.5\nRome,20";
  refuses(units, 2, ['"skipRows"']);
  reads(units, RAIN, { skipRows: 1 });
  const total = "city,mm\nOslo,1.5\nRome,20\nTotal,21.5\n";
  refuses(total, 4, ['"skipFooter"']);
  reads(total, RAIN, { skipFooter: 1 });
  reads(total, [...RAIN, { city: "Total", mm: 21.5 }], { skipFooter: 0 });
  assertEquals(parseCsv("firm,n\nBP,1\nShell,2\nTotal,9").length, 3);
  refuses("a,b,c\nx,1,2\n,,\nSource: NOAA,,", 4, ['"skipFooter"']);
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

Deno.test("parseCsv() reads numbers as they are written around the world", () => {
  column(["1,234.5", "12,34,567", "-.5", "+2", "1e3", "−3", "-0.0"], [
    1234.5,
    1234567,
    -0.5,
    2,
    1000,
    -3,
    0,
  ]);
  column(["1.234,5", "1.234", "1 234,5", "1,5E-3"], [1234.5, 1234, 1234.5, 0.0015]);
  column(["1'234.50", "1\u202f000"], [1234.5, 1000]);
  column(["(1.50)", "2.5-", "$3", "-$4", "１２．５"], [-1.5, -2.5, 3, -4, 12.5]);
  column(["1", "", "NA", "-", "2"], [1, null, null, null, 2]);
  column(["TRUE", "false", ""], [true, false, null]);
});

Deno.test("parseCsv() keeps a column of codes as text", () => {
  for (
    const cells of [
      ["007", "12"],
      ["12", "A3", "14"],
      ["12E3", "4"],
      ["+4915112345678", "12"],
      ["9007199254740993", "1"],
      ["192.168.100.200", "172.217.160.142"],
      ["1.2.3", "1.10"],
      ["NA", "DE"],
      ["$1", "€2"],
      ["(1)", "(2)"],
      ["5%", "6%"],
      ["01/02/2024", "2024-03-04"],
    ]
  ) column(cells, cells);
  reads("a,b\r\r\nx,AB\r\r\ny,12", [{ a: "x", b: "AB" }, { a: "y", b: "12" }]);
  reads('a,b\n="007",x', [{ a: "007", b: "x" }]);
});

Deno.test("parseCsv() settles 1.234 by the column, the file or the config, or stops", () => {
  column(["1.234", "0.125"], [1.234, 0.125]);
  column(["1,234", "1,234,567"], [1234, 1234567]);
  column(["1.234"], [1.234], { delimiter: "," });
  column(["1,234", "950"], [1234, 950], { delimiter: "," });
  column(["1.200", "950"], [1200, 950]);
  column(["$1,234"], [1234]);
  reads("a;b\n1.234;2,5", [{ a: 1234, b: 2.5 }]);
  reads('a,b\n"1,234",2.5', [{ a: 1234, b: 2.5 }]);
  column(["1.234"], [1234], { decimal: "," });
  column(["1.234"], [1.234], { decimal: ",", columns: [{ name: "x", decimal: "." }] });
  for (const cell of ["1.234", "1,234"]) {
    refuses(fileOf(["5", cell]), 3, [`"${cell}"`, '"x"', '"decimal"']);
  }
  refuses('a,b\nx,"1,234"', 2, ['"." for 1234', '"," for 1.234']);
  refuses("a;b;c\n1.234;2,5;2.5", 2, ["ambiguous"]);
  refuses(fileOf(["1.5", "2,5"]), 3, ['"1.5" on line 2']);
  refuses(fileOf(["1.5"]), 2, ['"decimal": ","'], { decimal: "," });
});

Deno.test("parseCsv() stops at a failed calculation among numbers", () => {
  for (const cell of ["#DIV/0!", "inf"]) refuses(fileOf(["1", cell]), 3, [cell, '"nulls"']);
  column(["1", "#DIV/0!", "-999"], [1, null, null], { nulls: ["#DIV/0!", "-999"] });
});

Deno.test("parseCsv() gives a column its stated type", () => {
  const as = (type: "text" | "number" | "boolean"): CsvOptions => ({
    columns: [{ name: "x", type }],
  });
  column(["1.10", "NA", ""], ["1.10", "NA", null], as("text"));
  column(["1.10"], ["1.10"], { inferTypes: false });
  column(["007", "12E3"], [7, 12000], as("number"));
  column(["yes", "0"], [true, false], as("boolean"));
  refuses(fileOf(["1", "x"]), 3, ["not a number"], as("number"));
  refuses(fileOf(["1", "9007199254740993"]), 3, ["too large"], as("number"));
  refuses(fileOf(["maybe"]), 2, ["neither true nor false"], as("boolean"));
  refuses("Date,n\nx,1", undefined, ['did you mean "Date"'], { columns: [{ name: "date" }] });
});

Deno.test("parseCsv() turns a named date column into ISO 8601, and never guesses the order", () => {
  const date: CsvOptions = { columns: [{ name: "x", type: "date" }] };
  column(["01/02/2024", "31.01.2024", ""], ["2024-02-01", "2024-01-31", null], date);
  column(["1/2/2024", "1/31/2024"], ["2024-01-02", "2024-01-31"], date);
  column(["3/3/2024"], ["2024-03-03"], date);
  const spellings = [
    "2024/2/1",
    "20240201",
    "1 Feb 2024",
    "Thu, February 1st, 2024",
    "01-FEB-24",
    "2024年2月1日",
  ];
  column(spellings, spellings.map(() => "2024-02-01"), date);
  column(
    ["2024-02-01 12:05 AM", "2024-02-01T13:05:06.5+0100"],
    ["2024-02-01T00:05:00", "2024-02-01T13:05:06.5+01:00"],
    date,
  );
  column(["01/02/68", "01/02/69"], ["2068-01-02", "1969-01-02"], { ...date, dateOrder: "mdy" });
  column(["01/02/68"], ["1968-02-01"], {
    columns: [{ name: "x", dateOrder: "dmy" }],
    earliestYear: 1930,
  });
  reads("a,b\n01/02/2024,13/02/2024", [{ a: "2024-02-01", b: "2024-02-13" }], {
    columns: [{ name: "a", type: "date" }, { name: "b", type: "date" }],
  });
  refuses(fileOf(["3/3/2024", "01/02/2024"]), 3, ['"01/02/2024"', '"dmy" for 2024-02-01'], date);
  refuses(fileOf(["13/1/2024", "1/13/2024"]), 3, ["another order", "line 2"], date);
  refuses(fileOf(["2023-02-29"]), 2, ["not a date"], date);
  refuses(fileOf(["13/1/2024"]), 2, ['"dateOrder": "mdy"'], { ...date, dateOrder: "mdy" });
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
        const all = [[title], ["name", "sum", "code"], ...lines];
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
