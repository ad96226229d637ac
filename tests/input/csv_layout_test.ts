import { assertEquals } from "@std/assert";
import { parseCsv, RAIN, reads, refuses } from "./csv_support.ts";

Deno.test("parseCsv() skips titles, comments and labelled values above the header", () => {
  for (
    const title of [
      "Rain\n",
      "Rain,\n,\n",
      "Rain\nMay 2024\n\n",
      "# Made: today\n# By: NOAA, 2024\n",
      "# Rain, snow, hail\n#\n",
      "Place:,Europe\n,\n",
    ]
  ) reads(`${title}city,mm\nOslo,1.5\nRome,20`, RAIN);
  reads("Regen, Europa\nStand: Mai, 2024\ncity;mm\nOslo;1,5\nRome;20,0", RAIN);
  const noted = RAIN.map((row) => ({ ...row, note: "wet" }));
  for (const title of ["Rain,,", "Rain,,\nMay 2024,,\n,,"]) {
    reads(`${title}\ncity,mm,note\nOslo,1.5,wet\nRome,20,wet`, noted);
  }
  reads("People\n\nname,city\nAnn,Oslo", [{ name: "Ann", city: "Oslo" }]);
  assertEquals(parseCsv("People,,\n,,\nname,city,team\nAnn,Oslo,red\nBo,Rome,red")[0].name, "Ann");
  reads("GDP\nland,2020,2021\nPeru,5,6", [{ land: "Peru", 2020: 5, 2021: 6 }]);
  reads("Account:,Flex\nBalance:,£1.50\n\nday,to,sum\n2024-01-02,Bo,1.5", [
    { day: "2024-01-02", to: "Bo", sum: 1.5 },
  ]);
  reads("Rain\n\ncity,mm\n", []);
  reads('"a" b\nc,d\ncity,mm\nOslo,1.5\nRome,20', RAIN, { skipLines: 2 });
  reads('city,mm\n% x,"y\nOslo,1.5\nRome,20', RAIN, { comment: "%" });
});

Deno.test("parseCsv() stops at lines above the header that may be data, and counts them", () => {
  const summaries = [
    "Report,made today\n\nIBAN,DE12\nBank,ING\nOwner,Max\nBalance,1.50,EUR\n\nAll booked items.\n",
    "Report,May,,\nFrom,2024-01-01,To,2024-01-31\n,,,",
    "Item,,Amount\nOpening,,1.00\nCredits,,2.50\nClosing,,3.50\n",
    "Account,DE12\nOwner,Max\nMonth,May\n",
    "Sales,Q1 2024,,\n,,,",
    "name\nAnn\nBob\n",
  ];
  const row = { day: "2024-01-02", to: "Bo", sum: 1.5, left: 3 };
  for (const summary of summaries) {
    const skipLines = summary.split("\n").length;
    for (const rows of [1, 4, 30]) {
      const text = `${summary}\nday,to,sum,left${"\n2024-01-02,Bo,1.5,3".repeat(rows)}`;
      for (const options of [{}, { header: true }, { skipFooter: 0 }]) {
        refuses(text, skipLines + 1, ['"skipLines"', `to ${skipLines} `], options);
      }
      reads(text, Array(rows).fill(row), { skipLines });
    }
  }
  for (const title of ["People", "People,,"]) {
    refuses(`${title}\nname,city,team\nAnn,Oslo,red`, 2, ['"skipLines" in the config to 1']);
  }
  refuses("land,\nPeru,unknown\nChad,5\nMali,7", 2, ['"land," on line 1']);
  refuses("Sales,Q1,\nitem,note,n\nA,x,1\nB,y,2", 2, ['"skipLines" in the config to 1']);
  refuses("Rain, Europe\n\ncity,mm\nOslo,1.5", 3, ['"skipLines" to 2']);
  refuses("Rain, Europe, 2024\ncity,mm\nOslo,1.5", 2, ['"skipLines"']);
  refuses("Account;12\nOwner;Ann\n\nday;to;sum\n1.5.;Bo;2,5", 4, ['"skipLines"']);
  refuses("Rain,\n,\nOslo,1.5\nRome,20", 3, ['"skipLines"'], { header: ["city", "mm"] });
});

Deno.test("parseCsv() keeps every row beside a side note or an unnamed column", () => {
  reads("part,cost,,\nbolt,3,,Sum\nnut,1,,8\npin,4,,", [
    { part: "bolt", cost: 3, column4: "Sum" },
    { part: "nut", cost: 1, column4: "8" },
    { part: "pin", cost: 4, column4: null },
  ]);
  const notes: Record<number, string> = { 89: "members", 90: "100" };
  const members = Array.from(
    { length: 100 },
    (_, at) => ({ who: `Member ${at}`, town: "Graz", column4: notes[at] ?? null }),
  );
  const lines = members.map(({ who, town, column4 }) => `${who},${town},,${column4 ?? ""}`);
  reads(["who,town,,", ...lines].join("\n"), members);
  reads("who,town,\nEva,Graz,\nIan,Cork,write\nLi,Wuxi,2025-03-04\nMo,Fez,", [
    { who: "Eva", town: "Graz", column3: null },
    { who: "Ian", town: "Cork", column3: "write" },
    { who: "Li", town: "Wuxi", column3: "2025-03-04" },
    { who: "Mo", town: "Fez", column3: null },
  ]);
  reads("Language,\nDanish,da\nGreek,el", [
    { Language: "Danish", column2: "da" },
    { Language: "Greek", column2: "el" },
  ]);
  assertEquals(parseCsv("who,,\nEva,,\nIan,,count\nLi,,4\nMo,,").length, 4);
  reads("Oslo,\nRome,20", [{ city: "Oslo", mm: null }, RAIN[1]], { header: ["city", "mm"] });
});

Deno.test("parseCsv() stops at a second table, and each setting that it names works", () => {
  for (const count of [2, 30, 300]) {
    const staff = Array.from({ length: count }, (_, at) => ({ who: `Clerk ${at}`, desk: "east" }));
    const lines = staff.map(({ who, desk }) => `${who},${desk},,`).join("\n");
    const text = `Staff,,,\nwho,desk,,\n${lines}\n,,,\nCalls,,,\nwho,to,by,mins\nEva,Ian,fax,4`;
    const skipLines = count + 4;
    refuses(text, skipLines + 1, [`"skipLines" to ${skipLines}`, '"skipFooter" to 3'], {
      skipLines: 1,
    });
    refuses(text, skipLines + 1, ["another table"]);
    reads(text, [{ who: "Eva", to: "Ian", by: "fax", mins: 4 }], { skipLines });
    reads(text, staff, { skipLines: 1, skipFooter: 3 });
    assertEquals(parseCsv(text, { skipLines: 1, skipFooter: 0 }).length, count + 3);
  }
  const totalled = "city,mm\nOslo,1.5\nRome,20\nTotal,21.5\n\nkind,count\nopen,2";
  refuses(totalled, 6, ['"skipFooter" to 3']);
  reads(totalled, RAIN, { skipFooter: 3 });
});

Deno.test("parseCsv() stops where the row below an empty one may be a header", () => {
  const scores = [{ name: "Bob", score: "absent" }, { name: "Cy", score: "4" }];
  for (const gap of ["", ","]) {
    const text = `name,score\n${gap}\nBob,absent\nCy,4`;
    refuses(text, 3, ['"skipLines" to 2', '"skipLines" to 0']);
    for (const options of [{ header: true }, { skipLines: 0 }]) reads(text, scores, options);
    reads(text, [{ Bob: "Cy", absent: 4 }], { skipLines: 2 });
  }
  const units = "Time,Temp\n\ns,degC\n1,20.5\n2,21.5";
  refuses(units, 3, ['"skipRows"']);
  reads(units, [{ Time: 1, Temp: 20.5 }, { Time: 2, Temp: 21.5 }], { skipRows: 1 });
  for (const first of ["a,b,c\nx,y,z\nu,v,w", "a:,b:\nx,1\nu,2"]) {
    refuses(`${first}\n\nkind,count\nopen,2`, 5, ['"skipLines"']);
  }
  refuses("x,1,2\nu,3,4\nv,5,6\n\nkind,count\nopen,2", 1, ["looks like data"]);
  reads("city,mm\nOslo,1.5\n\ncity,mm\nRome,20", RAIN);
  reads("city,mm\nOslo,1.5\n\ufeffcity,mm\nRome,20", RAIN);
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
  const grouped = "Place,,Rain,\ncity,land,mm,wet\nOslo,NO,1.5,true\nRome,IT,20,true";
  refuses(grouped, 2, ["second header", '"skipLines" to 1']);
  assertEquals(parseCsv(grouped, { skipLines: 1 }).map(({ mm }) => mm), [1.5, 20]);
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

Deno.test("parseCsv() stops at the totals of a table's parts", () => {
  for (const between of ["\n\npart,cost\n", "\npart,cost\n", "\n\n", "\n"]) {
    const text = `part,cost\nbolt,3\nnut,1\nTotal,4${between}pin,5\nrod,2\nTotal,7`;
    refuses(text, text.split("\n").length, ['"skipFooter"', "as on line 4"]);
  }
  const month = "part,cost\nbolt,3\nnut,1\nTotal,4\n";
  refuses(month + month, 8, ["as on line 4"]);
  refuses(`${month}\n${"pin,5\n".repeat(100)}`, 4, ['"skipFooter"']);
  refuses("part,cost\nbolt,3\nTotal,3", 3, ['"skipFooter"']);
  assertEquals(parseCsv("shop,year\nAldi,2024\nTotal Wine,2024\nLidl,2024").length, 3);
});

Deno.test("parseCsv() stops at a balance, which is no sum of the rows", () => {
  const rows = "2024-05-02,Rent,-400\n2024-05-03,Pay,900";
  for (const last of [",Closing balance", ",Carried forward", "2024-05-31,Closing balance"]) {
    const text = `day,text,sum\n${rows}\n${last},1500.00`;
    refuses(text, 4, ['"skipFooter" in the config to 1']);
    assertEquals(parseCsv(text, { skipFooter: 1 }).map(({ sum }) => sum), [-400, 900]);
  }
  refuses(`day,text,sum\n2024-05-01,Opening balance,1000\n${rows}`, 2, ['"skipRows"']);
  assertEquals(parseCsv("region,n\nNorth,1\nSouth,2\n,9").length, 3);
});
