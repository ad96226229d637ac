/** A known table, decorated as spreadsheets are, must come back whole or not at all. */
import { assert, assertEquals, assertMatch } from "@std/assert";
import * as fc from "fast-check";
import { InputError } from "../../lib/errors.ts";
import type { CsvRow, CsvValue } from "../../lib/input/csv.ts";
import { parseCsv } from "./csv_support.ts";
import { SEEDED } from "./support.ts";

/** The value that each kind of column has in a row. */
const COLUMNS: Record<string, (row: number) => CsvValue> = {
  town: (row) => ["Graz", "Cork", "Fez"][row % 3],
  cost: (row) => row * 7 % 23 + 1,
  day: (row) => `2024-05-${10 + row % 20}`,
  note: (row) => row % 2 ? "none" : 'Items:\nbolts, 2; "M4"\r\nnuts, 3\npins, 1',
  size: (row) => row % 3 === 1 ? null : row + 0.5,
};

function sometimes<T>(value: fc.Arbitrary<T>): fc.Arbitrary<T | undefined> {
  return fc.option(value, { freq: 2, nil: undefined });
}

const sheets = fc.record({
  kinds: fc.shuffledSubarray(Object.keys(COLUMNS), { maxLength: 4 }),
  length: fc.oneof(fc.integer({ min: 2, max: 12 }), fc.constantFrom(40, 230)),
  titles: sometimes(fc.constantFrom(["Members"], ["Members", ""], ["Club, est. 1990", "May", ""])),
  unnamed: sometimes(fc.record({ every: fc.integer({ min: 1, max: 5 }), from: fc.nat(3) })),
  sideNote: sometimes(fc.record({
    row: fc.nat(),
    space: fc.nat(2),
    lines: fc.constantFrom<string[][]>([["Total"], ["10"]], [["Mean", "6"]], [["key", "n"], [
      "a",
      "1",
    ]]),
  })),
  emptyRow: sometimes(fc.nat()),
  hasTotal: fc.boolean(),
  stacked: fc.constantFrom("no", "no", "no", "above", "below"),
  isPadded: fc.boolean(),
  delimiter: fc.constantFrom(...",;\t"),
  lineEnd: fc.constantFrom("\n", "\r\n"),
});

type Sheet = typeof sheets extends fc.Arbitrary<infer T> ? T : never;

function rowsOf({ kinds, length }: Sheet): CsvRow[] {
  return Array.from({ length }, (_, row) => ({
    who: `Member ${row}`,
    ...Object.fromEntries(kinds.map((kind) => [kind, COLUMNS[kind](row)])),
  }));
}

function gridOf(sheet: Sheet, rows: CsvRow[]): string[][] {
  const { titles = [], unnamed, sideNote, emptyRow, stacked } = sheet;
  const names = Object.keys(rows[0]);
  const grid = [[...names], ...rows.map((row) => names.map((name) => `${row[name] ?? ""}`))];
  for (let row = 1 + (unnamed?.from ?? 0); unnamed && row < grid.length; row += unnamed.every) {
    grid[row][names.length] = row % 3 ? "call" : "2024-01-02";
  }
  sideNote?.lines.forEach((cells, line) => {
    const row = grid[sideNote.row % (grid.length - 1) + line];
    const column = names.length + (unnamed ? 1 : 0) + sideNote.space;
    cells.forEach((cell, at) => row[column + at] = cell);
  });
  if (emptyRow !== undefined) grid.splice(2 + emptyRow % rows.length, 0, []);
  if (sheet.hasTotal && names.includes("cost")) {
    const sum = rows.reduce((sum, { cost }) => sum + Number(cost), 0);
    grid.push(names.map((name) => name === "who" ? "Total" : name === "cost" ? `${sum}` : ""));
  }
  const other = [["trip", "by", "km", "fare"], ["Trip 0", "rail", "9", "40"], [
    "Trip 1",
    "air",
    "7",
    "90",
  ]];
  if (stacked === "above") grid.unshift(...other, []);
  if (stacked === "below") grid.push([], ["Trips"], ...other);
  return [...titles.map((title) => [title]), ...grid];
}

function textOf(sheet: Sheet, grid: string[][]): string {
  const { delimiter, lineEnd } = sheet;
  // Only a spreadsheet has cells beside its table, and it writes every row at full width.
  const isPadded = sheet.isPadded || sheet.sideNote || sheet.unnamed;
  const width = Math.max(...grid.map((cells) => cells.length));
  const quoted = (cell = ""): string =>
    /["\r\n]/.test(cell) || cell.includes(delimiter) ? `"${cell.replaceAll('"', '""')}"` : cell;
  return grid.map((cells) =>
    Array.from({ length: isPadded ? width : cells.length }, (_, at) => quoted(cells[at]))
      .join(delimiter)
  ).join(lineEnd);
}

Deno.test("parseCsv() gives every row of a decorated table, or stops and names a setting", async () => {
  let whole = 0;
  const numRuns = 1500;
  await fc.assert(
    fc.property(sheets, (sheet) => {
      const rows = rowsOf(sheet);
      const text = textOf(sheet, gridOf(sheet, rows));
      let read: CsvRow[];
      try {
        read = parseCsv(text);
      } catch (error) {
        assert(error instanceof InputError, `${error}`);
        return assertMatch(error.message, /"(?:skip\w+|header|padRows|delimiter)"/);
      }
      const names = Object.keys(rows[0]);
      const cells = new Set(read.flatMap(Object.values));
      assert(rows.every(({ who }) => cells.has(who)), text);
      assert(sheet.stacked === "no" || [...cells].join().includes("Trip 0"), text);
      // Among words alone, a title or a second header may look like data, and is then kept.
      const isAllText = rows.every((row) => !row.cost && !row.day && !row.size);
      if (isAllText && (sheet.titles || sheet.stacked !== "no")) return;
      const picked = read.map((row) => Object.fromEntries(names.map((name) => [name, row[name]])));
      assertEquals(picked, rows, text);
      assertEquals(sheet.stacked, "no", text);
      whole++;
    }),
    { ...SEEDED, numRuns },
  );
  // A reader that always stopped would pass the property.
  assert(whole > numRuns / 5, `Only ${whole} of ${numRuns} sheets were read`);
});
