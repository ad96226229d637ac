import { assertEquals } from "@std/assert";
import type { CsvOptions, CsvValue } from "../../lib/input/csv.ts";
import { parseCsv, reads, refuses } from "./csv_support.ts";

/** A file whose column `x` holds these cells. */
function fileOf(cells: string[], delimiter = ";"): string {
  return [`k${delimiter}x`, ...cells.map((cell, at) => `r${at}${delimiter}"${cell}"`)].join("\n");
}

function column(cells: string[], values: CsvValue[], options: CsvOptions = {}): void {
  const rows = parseCsv(fileOf(cells, options.delimiter), options);
  assertEquals(rows.map(({ x }) => x), values, cells.join(" | "));
}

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
  column([" $1,200.00 ", " $-   ", " $(45.00)"], [1200, 0, -45]);
  column(["1.200,00 €", " -   € ", "12,- €"], [1200, 0, 12]);
  column(["R$ 1.234,56", "-R$ 45,10"], [1234.56, -45.1]);
  column(["1 200,00 kr", "-45,00 kr"], [1200, -45]);
  column(["–100,00", "—2,50", "‑3", "4,50–", "12,–", "–€5"], [-100, -2.5, -3, -4.5, 12, -5]);
  column(["1e3", "1e+05", "5"], [1000, 100000, 5]);
  column(["1", "", "NA", "-", "#NV", "2"], [1, null, null, null, null, 2]);
  column(["TRUE", "false", ""], [true, false, null]);
});

Deno.test("parseCsv() keeps a column of codes as text", () => {
  for (
    const cells of [
      ["007", "12"],
      ["12", "A3", "14"],
      ["12E3", "4"],
      ["713752e1", "12345678"],
      ["1e000012", "12345678"],
      ["65–", "18–"],
      ["+4915112345678", "12"],
      ["9007199254740993", "1"],
      ["192.168.100.200", "172.217.160.142"],
      ["10.100.100.100", "10.200.120.250"],
      ["1.2.3", "1.10"],
      ["1.10", "1.1", "2.0"],
      ["3.9", "3.10", "3.11"],
      ["10.2020", "11.2020"],
      ["12$50", "1 $ 200"],
      ["5 kr", "5 zł"],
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

Deno.test("parseCsv() keeps numbers that only resemble codes", () => {
  column(["1.2024", "1.1987"], [1.2024, 1.1987]);
  column(["1.1", "1.10", "2.50"], [1.1, 1.1, 2.5]);
  column(["4.5", "2.10"], [4.5, 2.1]);
  column(["100.200.150.000", "950"], [100200150000, 950]);
});

Deno.test("parseCsv() does not let a column that is no quantity set the decimal mark", () => {
  const beside = (a: string, b: string): string => `k;n\n${a};1.200\n${b};950`;
  for (const [a, b] of [["10.2024", "11.2024"], ["1.1", "1.10"]]) {
    reads(beside(a, b), [{ k: a, n: 1200 }, { k: b, n: 950 }]);
  }
  refuses(beside("9.30", "10.15"), 2, ['"decimal" for this column']);
  reads(beside("9.30", "10.15"), [{ k: 9.3, n: 1200 }, { k: 10.15, n: 950 }], {
    columns: [{ name: "n", decimal: "," }],
  });
  refuses('roles,n\n"1,2","1,250"\n3,"12,500"', 2, ["ambiguous"]);
  reads('a,n\n"0,5","1,250"', [{ a: 0.5, n: 1.25 }]);
  reads("a;n\n2.5;1.250", [{ a: 2.5, n: 1.25 }]);
  reads("a;n\n2,5;1,200\n3;950", [{ a: 2.5, n: 1.2 }, { a: 3, n: 950 }]);
});

Deno.test("parseCsv() reads three digits after a mark in money by the evidence", () => {
  const commas = { delimiter: "," };
  column(["45.000 ₫", "5.000 ₫"], [45000, 5000], commas);
  column(["$1.200", "$990", "$4.591"], [1200, 990, 4591], commas);
  column(["12.500 €", "950 €"], [12500, 950], commas);
  column(["$3.459", "$3.290"], [3.459, 3.29], commas);
  column(["1.200", "950"], [1.2, 950], commas);
  refuses(fileOf(["126.329 €"], ","), 2, ["ambiguous"]);
  refuses(fileOf(["R$ 5,859"]), 2, ["ambiguous"]);
  reads("a;b\n$ 1,850;40,5", [{ a: 1.85, b: 40.5 }]);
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
  for (const cell of ["#DIV/0!", "#¡VALOR!", "inf"]) {
    refuses(fileOf(["1", cell]), 3, [cell, '"nulls"']);
  }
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
