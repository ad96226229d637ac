import { assertEquals, assertRejects } from "@std/assert";
import * as fc from "fast-check";
import jsonata from "jsonata";
import { compileExpression, ExpressionError } from "../../lib/expression/expression.ts";

const t = Date.parse("2025-12-31T23:30:00Z");
const MINUTES = "[Y]-[M01]-[D01] [H01]:[m01]";

function run(source: string, input: unknown = { t }): Promise<unknown> {
  return compileExpression(source).evaluate(input);
}

function toMillis(text: string, picture?: string, zone?: string): Promise<unknown> {
  return run("$toMillis(text, picture, zone)", { text, picture, zone });
}

Deno.test("$fromMillis() takes IANA zones and the usual forms of offset", async () => {
  const zonesByTime = {
    "2025-12-31 23:30": ["UTC", "utc", "Z", "GMT", "0000", "-00:00", "Etc/UTC", "Europe/London"],
    "2026-01-01 00:30": ["Europe/Berlin", "europe/berlin", "CET"],
    "2026-01-01 01:30": ["+02:00", "+0200", "0200", "+02", "+2", "UTC+2", "GMT+02:00"],
    "2026-01-01 05:15": ["Asia/Kathmandu", "+05:45", "+545"],
    "2025-12-31 20:00": ["America/St_Johns", "-03:30", "−03:30", "-0330"],
    "2025-12-31 23:00": ["-00:30"],
  };
  for (const [time, zones] of Object.entries(zonesByTime)) {
    for (const zone of zones) {
      assertEquals(await run(`$fromMillis(t, '${MINUTES}', '${zone}')`), time, zone);
    }
  }
});

Deno.test("$fromMillis() follows summer time, and $now() takes a zone too", async () => {
  const times = ["2026-03-29T00:59:00Z", "2026-03-29T01:00:00Z"].map(Date.parse);
  assertEquals(await run("times.$fromMillis($, (), 'Europe/Berlin')", { times }), [
    "2026-03-29T01:59:00.000+01:00",
    "2026-03-29T03:00:00.000+02:00",
  ]);
  assertEquals(await run("$now('[Z]', 'Asia/Kolkata')"), "+05:30");
});

Deno.test("the date functions refuse an unknown zone, and a time out of range", async () => {
  for (const zone of ["Europe/Berln", "", "BST", "IST", "+24:00", "+02:60", "+020000", "2h"]) {
    for (const call of ["$fromMillis(0, (), z)", "$now((), z)", "$toMillis('2025', (), z)"]) {
      await assertRejects(() => run(call, { z: zone }), ExpressionError, `zone "${zone}"`);
    }
  }
  await assertRejects(() => run("$fromMillis(1767223800e9)"), ExpressionError, "out of range");
});

Deno.test("$toMillis() refuses an impossible date, and names the part at fault", async () => {
  const impossible: [text: string, picture: string | undefined, reason: string][] = [
    ["2025-02-30", undefined, "day is 30, not from 1 to 28"],
    ["2025-13-01", undefined, "month is 13"],
    ["2025-00-10", undefined, "month is 0"],
    ["1900-02-29", undefined, "day is 29"],
    ["2025-01-01T24:00:01Z", undefined, "hour is 24"],
    ["2025-01-01T10:00:00+25:00", undefined, "offset"],
    ["12/25/2025", "[D]/[M]/[Y]", "month is 25"],
    ["0/1/2025", "[D]/[M]/[Y]", "day is 0"],
    ["2025-366", "[Y]-[d]", "day is 366"],
    ["thirty-first April 2025", "[Dwo] [MNn] [Y]", "day is 31"],
    ["Mai 2025", "[MNn] [Y]", "month is not recognized"],
    ["Monday 1 Jan 2025", "[FNn] [D] [MNn] [Y]", "another day of the week"],
    ["13:00 am", "[h]:[m] [P]", "hour is 13"],
    ["1:00 xm", "[h]:[m] [P]", "am or pm"],
    ["10:60", "[H]:[m]", "minute is 60"],
    ["10:00:61", "[H]:[m]:[s]", "second is 61"],
    [`${"1".repeat(200)}x`, "[D]1".repeat(60), "too many ways"],
    ["2025-W10", "[Y]-W[W]", "missing specifiers"],
  ];
  for (const [text, picture, reason] of impossible) {
    await assertRejects(() => toMillis(text, picture), ExpressionError, reason);
  }
});

Deno.test("$toMillis() reads dates as people write them", async () => {
  const dates: [text: string, picture: string | undefined, iso: string][] = [
    ["21/04/26", "[D]/[M]/[Y]", "2026-04-21"],
    ["21/04/68", "[D]/[M]/[Y01]", "2068-04-21"],
    ["21/04/69", "[D]/[M]/[Y01]", "1969-04-21"],
    ["1/2/00", "[D]/[M]/[Y]", "2000-02-01"],
    ["21/04/0026", "[D]/[M]/[Y]", "0026-04-21"],
    ["20250131", "[Y][M][D]", "2025-01-31"],
    ["2024-366", "[Y]-[d]", "2024-12-31"],
    ["MARCH 2025", "[MNn] [Y]", "2025-03-01"],
    ["Mittwoch, 3 sept 2025", "[FNn], [D] [MNn] [Y]", "2025-09-03"],
    ["[1.2.2025] 01:30 Pm", "[[[D].[M].[Y]]] [H]:[m] [P]", "2025-02-01T13:30Z"],
    ["2025-02-01 10:00Z", `${MINUTES}[Z]`, "2025-02-01T10:00Z"],
    ["2025-02-01 10:00+0530", `${MINUTES}[Z]`, "2025-02-01T04:30Z"],
    ["2024-02-29T10:00+02", undefined, "2024-02-29T08:00Z"],
    ["2024-02-29T24:00:00", undefined, "2024-03-01"],
  ];
  for (const [text, picture, iso] of dates) {
    assertEquals(await toMillis(text, picture), Date.parse(iso), text);
  }
  assertEquals(await toMillis("21.04.2026", "[D]/[M]/[Y]"), undefined);
});

Deno.test("$toMillis() reads a time with no offset in the zone that it is given", async () => {
  const times = [
    ["2026-07-01T12:00", "Europe/Berlin", "2026-07-01T10:00Z"],
    ["2026-07-01T12:00Z", "Europe/Berlin", "2026-07-01T12:00Z"],
    // This time occurs twice.
    ["2026-10-25T02:30", "Europe/Berlin", "2026-10-25T00:30Z"],
    // This day starts at 01:00.
    ["2018-11-04", "America/Sao_Paulo", "2018-11-04T03:00Z"],
  ];
  for (const [text, zone, iso] of times) {
    assertEquals(await toMillis(text, undefined, zone), Date.parse(iso), text);
  }
  const skipped = () => toMillis("2026-03-29T02:30", undefined, "Europe/Berlin");
  await assertRejects(skipped, ExpressionError, "skip that time");
  assertEquals(compileExpression("$toMillis(a, (), 'Europe/Berlin')").volatile, false);
});

Deno.test("$toMillis() agrees with JSONata's on every date that $fromMillis() writes", async () => {
  const pictures = fc.constantFrom(
    "[Y0001]-[M01]-[D01]T[H01]:[m01]:[s01].[f001][Z]",
    "[Y0001][M01][D01][H01][m01][s01][Z0001]",
    "[FNn,*-3], [D1o] [MNn,3-3] [Y] [h]:[m] [PN] [z]",
    "[Dwo] of [MNn], [Yw]",
    "[Da] [Mi] [YI]",
    "[Y,*-4][d001]",
  );
  const zones = fc.constantFrom("UTC", "-09:30", "Europe/Berlin", "Australia/Lord_Howe");
  const library = jsonata("$toMillis(text, picture)");
  await fc.assert(
    fc.asyncProperty(
      fc.integer({ min: -2e12, max: 4e12 }),
      pictures,
      zones,
      async (t, picture, zone) => {
        const text = await run("$fromMillis(t, picture, zone)", { t, picture, zone }) as string;
        assertEquals(
          await toMillis(text, picture),
          await library.evaluate({ text, picture }),
          text,
        );
        assertEquals(await run("$toMillis($fromMillis(t, (), zone))", { t, zone }), t);
      },
    ),
    { seed: 1, numRuns: 500 },
  );
});
