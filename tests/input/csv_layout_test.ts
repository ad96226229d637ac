import { assertEquals } from "@std/assert";
import { parseCsv } from "../../lib/input/csv.ts";
import { RAIN, reads, refuses } from "./csv_support.ts";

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

Deno.test("parseCsv() skips a summary above the table, however short or wide the table is", () => {
  const summaries = [
    "Account:,Flex\nBalance:,£1.50\nAvailable: ,£1.50\n",
    "Report,made today\n\nIBAN,DE12\nBank,ING\nOwner,Max\nBalance,1.50,EUR\n\nAll booked items.\n",
    "Report,May,,\nFrom,2024-01-01,To,2024-01-31\n,,,",
  ];
  const table = (rows: number): string =>
    `\nday,to,sum,left${"\n2024-01-02,Bo,1.5,3".repeat(rows)}`;
  const row = { day: "2024-01-02", to: "Bo", sum: 1.5, left: 3 };
  for (const summary of summaries) {
    for (const rows of [1, 4, 30]) reads(summary + table(rows), Array(rows).fill(row));
  }
  const sums = "Item,,Amount\nOpening,,1.00\nCredits,,2.50\nClosing,,3.50\n";
  reads(sums + table(30), Array(30).fill(row));
  refuses(sums + table(1), 6, ['"skipLines" in the config to 5']);
  for (const pairs of ["Account,DE12\nOwner,Max\nMonth,May", "Account,12\nFrom,2024-01-01"]) {
    reads(`${pairs}\n\nday,sum\n2024-01-02,1.5`, [{ day: "2024-01-02", sum: 1.5 }]);
  }
});

Deno.test("parseCsv() never drops as a title what could be the header or the data", () => {
  const scores = [{ name: "Bob", score: "absent" }, { name: "Cy", score: "4" }];
  for (const gap of ["", ","]) {
    const text = `name,score\n${gap}\nBob,absent\nCy,4`;
    refuses(text, 3, ['"name,score" on line 1', '"skipLines" in the config to 2', "or to 0"]);
    for (const options of [{ header: true }, { skipLines: 0 }]) reads(text, scores, options);
    reads(text, [{ Bob: "Cy", absent: 4 }], { skipLines: 2 });
  }
  const unnamed = "name,score,\nBob,absent,late\nCy,4,";
  refuses(unnamed, 2, ['"skipLines"']);
  assertEquals(Object.keys(parseCsv(unnamed, { header: true })[0]), ["name", "score", "column3"]);
  const units = "Time,Temp\n\ns,degC\n1,20.5\n2,21.5";
  refuses(units, 3, ['"skipRows"']);
  reads(units, [{ Time: 1, Temp: 20.5 }, { Time: 2, Temp: 21.5 }], { skipRows: 1 });
  for (const first of ["a,b,c\nx,y,z\nu,v,w", "a:,b:\nx,1\nu,2"]) {
    refuses(`${first}\n\nkind,count\nopen,2`, 5, ['"skipLines"']);
  }
  refuses("x,1,2\nu,3,4\nv,5,6\n\nkind,count\nopen,2", 1, ["looks like data"]);
  for (const title of ["Sales,Q1 2024,\n,,", "Sales,Q1 2024", "Station,Oslo\nOwner,Ann\n"]) {
    reads(`${title}\nitem,n,note\nA,1,x`, [{ item: "A", n: 1, note: "x" }]);
  }
  for (const title of ["Rain, Europe\n", "Place:,Europe\n,", "Rain,2024\n"]) {
    reads(`${title}\ncity,mm\nOslo,1.5\nRome,20`, RAIN);
  }
  reads("city,mm\nOslo,1.5\n\ncity,mm\nRome,20", RAIN);
  reads("city,mm\nOslo,1.5\nRome,20\n\nMade by,Ann\nRows,2", RAIN, { skipFooter: 2 });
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

Deno.test("parseCsv() finds a total at either end, and counts the rows to skip", () => {
  const footers = [
    ...["Gesamtergebnis", "Total général", "総計", "Total (2 cities)", ""].map((label) =>
      `${label},21.5`
    ),
    "Total,21.5\nAverage,10.75",
    "Total,21.5\n,\nSource: NOAA,",
    "Total,21.5\nFigures are provisional",
    ",\nNotes,\nSource: NOAA,",
  ];
  for (const footer of footers) {
    const text = `city,mm\nOslo,1.5\nRome,20\n${footer}`;
    const skipFooter = footer.split("\n").filter((line) => line !== ",").length;
    refuses(text, footer.startsWith(",\n") ? 5 : 4, [
      `"skipFooter" in the config to ${skipFooter}`,
    ]);
    reads(text, RAIN, { skipFooter });
  }
  const first = "city,mm\nTotal,21.5\nOslo,1.5\nRome,20";
  refuses(first, 2, ['"skipRows"']);
  reads(first, RAIN, { skipRows: 1 });
  assertEquals(parseCsv(first, { skipRows: 0 }).length, 3);
  refuses("k,n\nA,10\nB,20\nN Total,30\nC,5\nS Total,5\nGrand Total,35", 7, ["as on line 4"]);
  refuses("shop,n\nTotal Wine,5\nAldi,7\nTotal,12", 4, ['"skipFooter"']);
  assertEquals(parseCsv("sex,n\nMen,1\nWomen,2\nTotal,3\nMen,2\nWomen,3\nTotal,5").length, 6);
  assertEquals(parseCsv("name,n\nAnn,1\n\nBo Li,").length, 2);
});
