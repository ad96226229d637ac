import { assertEquals } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { drizzle } from "drizzle-orm/d1";
import { asDatabase } from "../../../lib/store/drivers/adopt.ts";
import { type D1Binding, d1Database, type D1Statement } from "../../../lib/store/drivers/d1.ts";
import { assertFault, checkDatabaseContract, read } from "./contract.ts";

class FakeStatement implements D1Statement {
  constructor(readonly sql: string, readonly args: unknown[] = []) {}
  bind(...args: unknown[]): FakeStatement {
    return new FakeStatement(this.sql, args);
  }
}

/** Like D1, it binds numbers as REAL, answers in objects and puts its codes in the message. */
class FakeD1 implements D1Binding {
  readonly #db = new DatabaseSync(":memory:");
  calls = 0;

  /** The first calls fail with `failures`. */
  constructor(readonly failures: string[] = []) {}

  prepare(sql: string): FakeStatement {
    return new FakeStatement(sql);
  }

  batch(statements: FakeStatement[]): Promise<{ results: unknown[] }[]> {
    const failure = this.failures[this.calls++];
    if (failure) return Promise.reject(new Error(`D1_ERROR: ${failure}`));
    this.#db.exec("BEGIN");
    try {
      const answers = statements.map(({ sql, args }) => ({
        results: this.#db.prepare(sql).all(...args as number[]),
      }));
      this.#db.exec("COMMIT");
      return Promise.resolve(answers);
    } catch (error) {
      this.#db.exec("ROLLBACK");
      const { message, errcode } = error as Error & { errcode: number };
      const code = (errcode & 0xff) === 19 ? "SQLITE_CONSTRAINT" : "SQLITE_ERROR";
      return Promise.reject(new Error(`D1_ERROR: ${message}: ${code}`));
    }
  }
}

Deno.test("the D1 driver keeps the contract on a stand-in binding", async (t) => {
  await checkDatabaseContract(t, d1Database(new FakeD1()));
});

Deno.test("D1's transient errors are retried", async () => {
  await Promise.all([
    "Network connection lost.",
    "D1 DB reset because its code was updated.",
    "Internal error in D1 DB storage caused object to be reset.",
    "Replica disconnected from primary.",
    "Cannot resolve D1 DB due to transient issue on remote node.",
    "Can't read from request stream because client disconnected.",
  ].map(async (failure) => {
    const binding = new FakeD1([failure]);
    assertEquals(await read(d1Database(binding), "SELECT 1"), [[1]]);
    assertEquals(binding.calls, 2);
  }));
});

Deno.test("retries on D1 are bounded, and spare a database that is overloaded", async () => {
  const cases = [
    ["Your account has exceeded D1's free tier daily row read limit.", "quota", 1],
    ["Your account has exceeded D1's free tier daily row write limit.", "quota", 1],
    ["Network connection lost.", "unreachable", 4],
    ["D1 DB is overloaded. Too many requests queued.", "unreachable", 1],
    ["Exceeded maximum DB size.", "full", 1],
  ] as const;
  for (const [failure, fault, calls] of cases) {
    const binding = new FakeD1(Array(9).fill(failure));
    await assertFault(read(d1Database(binding), "SELECT 1"), fault);
    assertEquals(binding.calls, calls);
  }
});

Deno.test("the D1 driver refuses columns whose order was lost", async () => {
  await assertFault(read(d1Database(new FakeD1()), "SELECT 'a' AS name, 1"), "failed");
});

Deno.test("asDatabase() takes a D1 binding, bare or under drizzle", async () => {
  for (const source of [new FakeD1(), drizzle(new FakeD1())]) {
    assertEquals(await read(asDatabase(source), "SELECT ? || ''", 1), [["1"]]);
  }
});
