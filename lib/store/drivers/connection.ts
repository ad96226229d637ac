/**
 * One synchronous connection of libSQL's engine, with its prepared statements.
 *
 * The engine does not reset a statement that fails with SQLITE_BUSY. Left
 * active, it keeps later writes from committing. So a prepared statement runs
 * only under a lock that is already held, and locks are taken through `exec`,
 * which leaves nothing behind.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import { setImmediate } from "node:timers";
import type { Rows, SqlValue, Statement } from "../database.ts";
import {
  checkColumns,
  checkUse,
  fromColumn,
  type Mode,
  shapeOf,
  type StatementShape,
  toBinding,
} from "../statement.ts";

/** What is used of the `libsql` package's database. */
export interface Engine {
  readonly inTransaction: boolean;
  prepare(sql: string): EngineStatement;
  exec(sql: string): unknown;
  close(): unknown;
}

interface EngineStatement {
  columns(): { name: string }[];
  raw(enabled: boolean): unknown;
  run(args: unknown[]): unknown;
  get(args: unknown[]): unknown;
  all(args: unknown[]): unknown[];
}

interface Prepared {
  readonly statement: EngineStatement;
  /** A copy for get(), which after all() on one statement would use the earlier arguments. */
  readonly single: () => EngineStatement;
  readonly shape: StatementShape;
  readonly returnsRows: boolean;
  /** How a read ends, if that is `LIMIT 1` or `LIMIT ?`. */
  readonly limit: string | undefined;
  /** The length of its last arguments, of which the engine keeps a copy. */
  characters: number;
  /** Whether it is a read that found nothing last time. */
  wasEmpty: boolean;
}

const CACHED_STATEMENTS = 256;
const CACHED_CHARACTERS = 32_000_000;

const FINAL_LIMIT = /\slimit ([1?])$/i;

/** A plain BEGIN takes no lock until the first read. */
const BEGIN = { read: "BEGIN; PRAGMA schema_version", write: "BEGIN IMMEDIATE" };

/** Runs statements on an engine that it owns. Its errors are the engine's own. */
export class Connection {
  readonly #engine: Engine;
  /** Ordered by last use, oldest first. */
  readonly #cache = new Map<string, Prepared>();
  #characters = 0;
  #keepsSnapshot = false;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** False once SQLite has rolled back by itself, as it does when the disk is full. */
  get inTransaction(): boolean {
    return this.#engine.inTransaction;
  }

  /** Runs text that takes no arguments. */
  exec(sql: string): void {
    this.#endSnapshot();
    this.#engine.exec(sql);
  }

  /**
   * Reads from a snapshot that stays open until the event loop turns, or until this connection
   * does anything else. Taking a snapshot costs several times as much as a lookup in it.
   */
  readRecent(statements: readonly Statement[]): Rows[] {
    try {
      if (!this.#keepsSnapshot) {
        this.#keepsSnapshot = true;
        setImmediate(() => this.#endSnapshot());
        this.#engine.exec(BEGIN.read);
      }
      return this.run(statements, "read");
    } catch (error) {
      this.#endSnapshot();
      throw error;
    }
  }

  /** Commits what `work` does, or rolls it back. It never waits for a lock. */
  transaction<T>(mode: Mode, work: () => T): T {
    try {
      this.exec(BEGIN[mode]);
      const result = work();
      this.exec("COMMIT");
      return result;
    } catch (error) {
      if (this.inTransaction) this.exec("ROLLBACK");
      throw error;
    }
  }

  /** Runs statements in order, and returns the rows of each. */
  run(statements: readonly Statement[], mode: Mode): Rows[] {
    return statements.map((statement) => this.#query(statement, mode));
  }

  /** Closes the engine, which must not be touched afterwards: that aborts the process. */
  close(): void {
    this.#endSnapshot();
    this.#cache.clear();
    this.#engine.close();
  }

  #endSnapshot(): void {
    if (this.#keepsSnapshot && this.inTransaction) this.#engine.exec("ROLLBACK");
    this.#keepsSnapshot = false;
  }

  #query({ sql, args, suspect }: Statement, mode: Mode): Rows {
    const prepared = this.#cache.get(sql) ?? this.#compile(sql, suspect);
    checkUse(prepared.shape, args, mode);
    this.#keep(sql, prepared, textLength(args));
    const convert = suspect === undefined ? fromColumn : fromSuspectColumn;
    return execute(prepared, args).map((row) => (row as unknown[]).map(convert));
  }

  #keep(sql: string, prepared: Prepared, characters: number): void {
    const cache = this.#cache;
    cache.delete(sql);
    cache.set(sql, prepared);
    this.#characters += characters - prepared.characters;
    prepared.characters = characters;
    while (cache.size > CACHED_STATEMENTS || this.#characters > CACHED_CHARACTERS) {
      const [oldestSql, oldest] = cache.entries().next().value!;
      cache.delete(oldestSql);
      this.#characters -= oldest.characters;
    }
  }

  #compile(sql: string, suspect: Statement["suspect"]): Prepared {
    const shape = shapeOf(sql);
    let statement = this.#engine.prepare(sql);
    const names = statement.columns().map((column) => column.name);
    checkColumns(names);
    const text = suspect === undefined ? sql : asBytes(sql, names, suspect);
    if (text !== sql) statement = this.#engine.prepare(text);
    if (names.length > 0) statement.raw(true);
    const limit = shape.readsOnly && !/--|\/\*/.test(sql) ? FINAL_LIMIT.exec(sql)?.[1] : undefined;
    const returnsRows = names.length > 0;
    let copy: EngineStatement | undefined;
    const single = (): EngineStatement => {
      if (copy === undefined) (copy = this.#engine.prepare(text)).raw(true);
      return copy;
    };
    return { statement, single, shape, returnsRows, limit, characters: 0, wasEmpty: false };
  }
}

/** The engine aborts the process on text that is not UTF-8, so suspect columns come as bytes. */
function asBytes(sql: string, names: readonly string[], suspect: readonly string[]): string {
  const columns = names.map((name) =>
    suspect.includes(name) ? `cast("${name}" as blob)` : `"${name}"`
  );
  return `select ${columns.join(", ")} from (${sql})`;
}

function fromSuspectColumn(value: unknown): SqlValue {
  return Buffer.isBuffer(value) ? value.toString() : fromColumn(value);
}

function execute(prepared: Prepared, args: readonly SqlValue[]): unknown[] {
  const { statement, single, shape, returnsRows, limit } = prepared;
  const bindings = args.map(toBinding);
  if (!returnsRows) {
    statement.run(bindings);
    return [];
  }
  // all() makes a native cursor, which takes as long as a lookup and of which Deno never frees
  // about 50 bytes. get() makes none.
  if (limit === "1" || (limit === "?" && args.at(-1) === 1)) {
    const row = single().get(bindings);
    return row === undefined ? [] : [row];
  }
  if (prepared.wasEmpty && single().get(bindings) === undefined) return [];
  const rows = statement.all(bindings);
  prepared.wasEmpty = shape.readsOnly && rows.length === 0;
  return rows;
}

function textLength(args: readonly SqlValue[]): number {
  let length = 0;
  for (const arg of args) if (typeof arg === "string") length += arg.length;
  return length;
}
