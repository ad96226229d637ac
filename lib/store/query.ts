/**
 * Queries are built with drizzle once, on first use, and then only filled in.
 * They run through {@linkcode Database.batch} rather than a drizzle driver,
 * whose batches cannot take the write lock first or reuse a built query.
 *
 * @module
 */
import {
  type Column,
  type GetColumnData,
  getTableColumns,
  Placeholder,
  type Query,
  type SQL,
  sql,
} from "drizzle-orm";
import type { SQLiteInsertBase, SQLiteTable } from "drizzle-orm/sqlite-core";
import { drizzle, type SqliteRemoteDatabase } from "drizzle-orm/sqlite-proxy";
import type { Rows, SqlValue, Statement } from "./database.ts";

/** Builds queries, and never runs them. */
export const build: SqliteRemoteDatabase = drizzle(() => {
  throw new TypeError("Cannot await a query; pass its statement to a Store");
});

/** The placeholders of a query whose arguments have the type `A`, such as `arg.id`. */
export type Args<A> = { readonly [Name in keyof A]-?: SQL };

/** Types do not exist at run time, so this gives a placeholder for whichever name is read. */
const placeholders = new Proxy({}, { get: (_, name: string) => sql`${sql.placeholder(name)}` });

/** The argument `limit`, in the form that drizzle's `limit()` takes. */
export function limitOf(_arg: Args<{ limit: number }>): Placeholder {
  return sql.placeholder("limit");
}

/** A JSON array as a table with the column `value`, since D1 binds only 100 values a statement. */
export function jsonEach(list: SQL): SQL {
  return sql`json_each(${list})`;
}

/** The items of a JSON array, as a subquery. */
export function itemsOf(list: SQL): SQL {
  return sql`(select value from ${jsonEach(list)})`;
}

/** A query that drizzle has built. */
export interface Built {
  toSQL(): Query;
}

/** Returns a function that fills in a query's arguments. `make` is called once, on first use. */
export function statement<A extends object>(make: (arg: Args<A>) => Built): (args: A) => Statement {
  let query: Query | undefined;
  return (args) => {
    query ??= make(placeholders as Args<A>).toSQL();
    const values = query.params.map((param) =>
      param instanceof Placeholder ? args[param.name as keyof A] : param
    );
    return { sql: query.sql, args: values as SqlValue[] };
  };
}

type Fields = Record<string, Column | SQL>;

/** A row of some selected fields. */
export type RowOf<F extends Fields> = {
  [Name in keyof F]: F[Name] extends Column ? GetColumnData<F[Name]>
    : F[Name] extends SQL<infer T> ? T
    : never;
};

/** A statement that gives rows, and the way to read them. */
export interface Read<Row> extends Statement {
  /** Names the values of each row. */
  parse(rows: Rows): Row[];
}

function selectAliased(
  fields: Fields,
): ReturnType<typeof build.select<Record<string, SQL.Aliased>>> {
  // Aliased, since D1 merges columns of one name; nested, so that drizzle keeps their tables.
  const aliased = Object.entries(fields).map(([name, f]) => [name, sql`${sql`${f}`}`.as(name)]);
  return build.select(Object.fromEntries(aliased));
}

type MakeSelect<A> = (select: ReturnType<typeof selectAliased>, arg: Args<A>) => Built;

/** Like {@linkcode statement}, for a select of `fields`. */
export function selecting<F extends Fields>(
  fields: F,
  { suspect, mayLag }: { suspect?: readonly (keyof F & string)[]; mayLag?: boolean } = {},
): <A extends object>(make: MakeSelect<A>) => (args: A) => Read<RowOf<F>> {
  const names = Object.keys(fields);
  function parse(rows: Rows): RowOf<F>[] {
    return rows.map((values) => {
      const row: Record<string, SqlValue> = {};
      for (let place = 0; place < names.length; place++) row[names[place]] = values[place];
      return row as RowOf<F>;
    });
  }
  return <A extends object>(make: MakeSelect<A>) => {
    const fill = statement<A>((arg) => make(selectAliased(fields), arg));
    return (given: A) => {
      const { sql, args } = fill(given);
      return { sql, args, suspect, mayLag, parse };
    };
  };
}

type ColumnName<T extends SQLiteTable> = keyof T["$inferSelect"] & string;

function columnNames<T extends SQLiteTable>(table: T): ColumnName<T>[] {
  return Object.keys(getTableColumns(table));
}

/**
 * Builds `insert into … select … from … where …`. Every column must be named, in `values` or in
 * `overrides`. `values` may be a query's `arg`, which cannot be spread.
 */
export function insertSelect<T extends SQLiteTable, Overridden extends ColumnName<T> = never>(
  table: T,
  values: NoInfer<Record<Exclude<ColumnName<T>, Overridden>, SQL>>,
  clauses: { from?: SQL; where?: SQL; overrides?: Record<Overridden, SQL> } = {},
): SQLiteInsertBase<T, "async", unknown> {
  // Without a `where`, SQLite would read an upsert's `on` as part of a join.
  const { from, where = sql`true`, overrides = {} } = clauses;
  const sources = [overrides, values] as Record<string, SQL>[];
  const row = columnNames(table).map((name) => sources[0][name] ?? sources[1][name]);
  const source = from && sql` from ${from}`;
  return build.insert(table).select(sql`select ${sql.join(row, sql`, `)}${source} where ${where}`);
}

/** Encodes rows for a bulk insert, as JSON arrays that each fit one argument. */
export function jsonRows<T extends SQLiteTable>(
  table: T,
  rows: readonly T["$inferSelect"][],
): string[] {
  const names = columnNames(table);
  return jsonLists(rows.map((row) => names.map((name) => row[name])));
}

/** The columns of a row of {@linkcode jsonRows}, in a select from {@linkcode jsonEach}. */
export function jsonRow<T extends SQLiteTable>(table: T): Record<ColumnName<T>, SQL> {
  const columns = columnNames(table).map((name, place) => [name, sql.raw(`value ->> ${place}`)]);
  return Object.fromEntries(columns);
}

/** In an upsert, the value that the insert would have given a column. */
export function excluded(column: Column): SQL {
  return sql.raw(`excluded."${column.name}"`);
}

/** At three bytes a character this stays under D1's 2 MB for one argument. */
const LONGEST_ARGUMENT = 600_000;

/** Writes items as JSON arrays, as few as fit in one argument each. */
export function jsonLists(items: Iterable<unknown>, most = Infinity): string[] {
  const lists: string[][] = [];
  let length = Infinity;
  for (const item of items) {
    const text = JSON.stringify(item);
    if (length + text.length > LONGEST_ARGUMENT || lists[lists.length - 1].length >= most) {
      lists.push([]);
      length = 0;
    }
    lists[lists.length - 1].push(text);
    length += text.length + 1;
  }
  return lists.map((texts) => `[${texts.join()}]`);
}

/** JSON text for a column, or NULL for nothing. */
export function jsonColumn(value: unknown): string | null {
  return value === undefined || value === null ? null : JSON.stringify(value);
}

/** The value of a column of JSON text; `undefined` for NULL. */
export function fromJsonColumn<T>(text: string | null): T | undefined {
  return text === null ? undefined : JSON.parse(text);
}
