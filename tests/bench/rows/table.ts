/** What caching large values costs, beyond what any cache of them would have to do. */
import { hash } from "node:crypto";
import { assert, assertEquals } from "@std/assert";
import Engine from "libsql";
import { key, Pipeline, provider } from "@edgeline/edgeline";
import { openDatabase, SqliteCache } from "@edgeline/edgeline/database";
import { tempDir } from "../../support/system.ts";
import { figure, race, report } from "../measure.ts";

type Row = { id: number; station: string; date: string; mm: number; wind: number; sky: string };

const Seed = key<number>("Seed");
const [Table, Wet] = [key<Row[]>("Table"), key<Row[]>("Wet")];
const Winds = key<number[]>("Winds");
const Totals = key<Record<string, number>>("Totals");

function tableOf({ seed }: { seed: number }): Row[] {
  return Array.from({ length: 112_000 }, (_, row) => ({
    id: seed * 1_000_000 + row,
    station: `Station ${row % 97}`,
    date: `2024-05-${10 + row % 20}`,
    mm: (row + seed) % 200 / 10,
    wind: (row * 7 + seed) % 310 / 10,
    sky: row % 3 ? "rain" : "sun",
  }));
}

function totalsOf({ rows }: { rows: Row[] }): Record<string, number> {
  const totals: Record<string, number> = {};
  for (const { station, mm } of rows) totals[station] = (totals[station] ?? 0) + mm;
  return totals;
}

const inputs = { rows: Table };
const pipeline = new Pipeline([
  provider({ name: "table", inputs: { seed: Seed }, output: Table, run: tableOf }),
  provider({ name: "wet", inputs, output: Wet, run: ({ rows }) => rows.filter((r) => r.mm > 15) }),
  provider({ name: "winds", inputs, output: Winds, run: ({ rows }) => rows.map((r) => r.wind) }),
  provider({ name: "totals", inputs, output: Totals, run: totalsOf }),
]);
assert(JSON.stringify(tableOf({ seed: 1 })).length >= 10_000_000);

await using folder = await tempDir();
const db = await openDatabase(`file:${folder.path}/edgeline.db`);
const cache = new SqliteCache(db);
const engine = new Engine(`${folder.path}/bare.db`);
engine.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
engine.exec("create table results (digest text primary key, text text)");
const insert = engine.prepare("insert into results values (?, ?)");

async function byEdgeline(turn: number): Promise<unknown[]> {
  const params = [Seed.is(turn + 1)];
  const { outputs, executed } = await pipeline.run([Wet, Winds, Totals], { cache, params });
  assertEquals(executed, 4);
  return Object.values(outputs);
}

async function byHand(turn: number): Promise<unknown[]> {
  const values = await pipeline.compute([Table, Wet, Winds, Totals], {
    params: [Seed.is(turn + 1)],
  });
  engine.exec("BEGIN");
  for (const value of values) {
    const text = JSON.stringify(value);
    insert.run([hash("sha256", text), text]);
  }
  engine.exec("COMMIT");
  return values.slice(1);
}

const [ours, theirs] = await race([byEdgeline, byHand], { warmUp: 2, turns: 9 });
report({
  work: "A cold run that caches a 10 MB table and three results",
  against: "uncached, plus stringify, hash, insert",
  figures: [figure(ours, "ms"), figure(theirs, "ms")],
  result: ours / theirs,
  unit: "× time",
  atMost: 2,
});
await db.close();
engine.close();
