/**
 * What every {@linkcode Database} promises. It uses no Deno API, so it can run
 * inside a worker as well as under `Deno.test`.
 *
 * @module
 */
import { assertEquals, assertExists, assertNotMatch, assertRejects } from "@std/assert";
import {
  type Database,
  DatabaseError,
  type DatabaseFault,
  type Rows,
  type SqlValue,
  type Statement,
} from "../../../lib/store/database.ts";

export function sql(text: string, ...args: SqlValue[]): Statement {
  return { sql: text, args };
}

export const CREATE = sql("CREATE TABLE items (id INTEGER PRIMARY KEY, label TEXT)");

export function insert(id: number, label: string | null = null): Statement {
  return sql("INSERT INTO items (id, label) VALUES (?, ?)", id, label);
}

export async function read(db: Database, text: string, ...args: SqlValue[]): Promise<Rows> {
  return (await db.batch([sql(text, ...args)], "read"))[0];
}

export async function ids(db: Database): Promise<SqlValue[]> {
  return (await read(db, "SELECT id FROM items ORDER BY id")).flat();
}

export async function assertFault(
  batch: Promise<unknown>,
  fault: DatabaseFault,
): Promise<DatabaseError> {
  const error = await assertRejects(() => batch, DatabaseError);
  assertEquals(error.fault, fault, String(error.cause));
  return error;
}

/** Sends write batches at once, and returns "ok" or the fault for each. */
export function writeTogether(db: Database, batches: Statement[][]): Promise<string[]> {
  return Promise.all(
    batches.map((batch) => db.batch(batch, "write").then(() => "ok", (error) => error.fault)),
  );
}

const PROMISES: Record<string, (db: Database) => Promise<void>> = {
  async "returns the rows of each statement, in order"(db) {
    const rows = await db.batch([
      insert(1, "a"),
      sql("INSERT INTO items VALUES (2, NULL) RETURNING label, id"),
      sql("SELECT label, id, id / 2.0 AS half FROM items ORDER BY id"),
      sql("DELETE FROM items WHERE id = ? RETURNING id", 9),
    ], "write");
    assertEquals(rows, [[], [[null, 2]], [["a", 1, 0.5], [null, 2, 1]], []]);
    assertEquals(await db.batch([], "write"), []);
  },

  async "binds whole numbers as integers"(db) {
    const query = "SELECT ? || '' AS a, ? / 2 AS b, json_array(?, ?) AS c, typeof(?) AS d LIMIT ?";
    assertEquals(await read(db, query, 7, 3, 1, 1.5, 1e300, 1), [["7", 1, "[1,1.5]", "real"]]);
    for (const n of [0, -1, 2 ** 31, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER]) {
      assertEquals(await read(db, "SELECT ?1 AS n, ?1 || '' AS text", n), [[n, String(n)]]);
    }
  },

  async "compares an integer with a text column as text"(db) {
    await db.batch([insert(1, "7"), insert(2, "07")], "write");
    assertEquals(await read(db, "SELECT id FROM items WHERE label = ?", 7), [[1]]);
  },

  async "sees no placeholder or separator in quotes and comments"(db) {
    const query = `/* ?; */ SELECT 'it''s ?;' AS "a?", ? || '' AS [b;?] -- ?'\n;`;
    assertEquals(await read(db, query, 5), [["it's ?;", "5"]]);
  },

  async "keeps text as it is, and mends lone surrogates"(db) {
    const labels = [
      "",
      "007",
      "'); DROP TABLE items; --",
      "é\n😀\\",
      "é".repeat(500_000),
      "\ud83d",
    ];
    await db.batch(labels.map((label, i) => insert(i, label)), "write");
    const stored = await read(db, "SELECT label FROM items ORDER BY id");
    assertEquals(stored.flat(), labels.with(-1, "\ufffd"));
  },

  async "returns as many rows as a limit allows"(db) {
    await db.batch([insert(1, "a"), insert(2)], "write");
    const from = "SELECT id, label FROM items WHERE id >= ? ORDER BY id";
    const both = [[1, "a"], [2, null]];
    assertEquals(await read(db, `${from} LIMIT ?`, 1, 1), [both[0]]);
    assertEquals(await read(db, `${from} LIMIT ?`, 1, 2), both);
    assertEquals(await read(db, `${from} LIMIT 1`, 2), [both[1]]);
    assertEquals(await read(db, `${from} LIMIT 1`, 3), []);
    assertEquals(await read(db, `${from} -- LIMIT 1`, 1), both);
    await assertFault(read(db, "SELECT json(label) FROM items LIMIT 1"), "failed");
  },

  async "takes any column name"(db) {
    const query = "SELECT 1 AS length, 2 AS __proto__, 3 AS constructor";
    assertEquals(await read(db, query), [[1, 2, 3]]);
  },

  async "takes 100 arguments and returns hundreds of rows"(db) {
    const many = Array.from({ length: 250 }, (_, i) => i);
    await db.batch([
      sql("INSERT INTO items (id) SELECT value FROM json_each(?)", JSON.stringify(many)),
    ], "write");
    assertEquals(await ids(db), many);
    const query = `SELECT count(*) FROM items WHERE id IN (${Array(100).fill("?")})`;
    assertEquals(await read(db, query, ...many.slice(0, 100)), [[100]]);
  },

  async "rolls a failed batch back, and tells neither SQL nor values"(db) {
    const failures: [Statement, DatabaseFault][] = [
      [insert(1, "private"), "constraint"],
      [sql("INSERT INTO items VALUES (1, ?) RETURNING id", "private"), "constraint"],
      [sql("SELECT private FROM items"), "failed"],
      [sql("SELEC private"), "failed"],
      [
        sql("SELECT json_extract('{}', ?)", "private SQLITE_BUSY Network connection lost"),
        "failed",
      ],
      [sql("SELECT json(value) FROM json_each(?)", '["1", "private"]'), "failed"],
    ];
    for (const [statement, fault] of failures) {
      const error = await assertFault(db.batch([insert(1), statement, insert(2)], "write"), fault);
      assertNotMatch(error.message, /private|items|SELEC|INSERT/);
      assertExists(error.cause);
    }
    await db.batch([insert(3)], "write");
    assertEquals(await ids(db), [3]);
  },

  async "refuses a malformed statement and writes nothing"(db) {
    const { sql: text } = insert(0);
    const unfit = [undefined, true, {}, NaN, Infinity] as SqlValue[];
    const malformed = [
      sql(text, 2),
      sql(text, 2, "a", "b"),
      ...unfit.map((value) => sql(text, 2, value)),
      sql("DELETE FROM items; DELETE FROM items"),
      sql("-- nothing"),
      sql(`SELECT 1 WHERE 1 IN (${Array(101).fill("?")})`, ...Array(101).fill(1)),
    ];
    for (const statement of malformed) {
      await assertFault(db.batch([insert(1, "a"), statement], "write"), "failed");
    }
    assertEquals(await ids(db), []);
  },

  async "refuses a write in a read batch, and a blob"(db) {
    await assertFault(db.batch([insert(1)], "read"), "failed");
    await assertFault(read(db, "WITH a AS (SELECT 1) INSERT INTO items (id) VALUES (1)"), "failed");
    await assertFault(read(db, "SELECT x'00'"), "failed");
    assertEquals(await read(db, "WITH a AS (SELECT count(*) FROM items) SELECT * FROM a"), [[0]]);
  },

  async "enforces foreign keys"(db) {
    const batch = [
      sql("CREATE TABLE parts (item INTEGER REFERENCES items (id))"),
      sql("INSERT INTO parts VALUES (1)"),
    ];
    await assertFault(db.batch(batch, "write"), "constraint");
  },

  async "follows a change of schema, triggers included"(db) {
    await db.batch([insert(1, "a")], "write");
    assertEquals(await read(db, "SELECT * FROM items"), [[1, "a"]]);
    await db.batch([
      sql("ALTER TABLE items ADD COLUMN size INTEGER"),
      sql("CREATE TRIGGER sized AFTER INSERT ON items BEGIN UPDATE items SET size = 5; END;"),
      insert(2, "b"),
    ], "write");
    assertEquals(await read(db, "SELECT * FROM items"), [[1, "a", 5], [2, "b", 5]]);
  },

  async "keeps concurrent batches atomic and their failures apart"(db) {
    const all = Array.from({ length: 32 }, (_, i) => i);
    const fails = (i: number) => i % 5 === 0;
    assertEquals(
      await writeTogether(db, all.map((i) => fails(i) ? [insert(i), insert(i)] : [insert(i)])),
      all.map((i) => fails(i) ? "constraint" : "ok"),
    );
    assertEquals(await ids(db), all.filter((i) => !fails(i)));
  },
};

/**
 * Checks each promise as a step, on a database with no table named `items`, and
 * closes it. `t` is Deno's test context, or anything with a like `step`.
 */
export async function checkDatabaseContract(
  t: { step(name: string, check: () => Promise<void>): Promise<unknown> },
  db: Database,
): Promise<void> {
  for (const [name, check] of Object.entries(PROMISES)) {
    await t.step(name, async () => {
      await db.batch([CREATE], "write");
      try {
        await check(db);
      } finally {
        await db.batch([sql("DROP TABLE items")], "write");
      }
    });
  }
  await t.step("refuses batches once closed, and may be closed twice", async () => {
    await db.close();
    await db.close();
    await assertRejects(() => read(db, "SELECT 1"), DatabaseError, "closed");
  });
}
