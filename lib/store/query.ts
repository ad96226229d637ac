/**
 * Queries are built with drizzle once, on first use, and then only filled in.
 * They run through {@linkcode Database.batch} rather than a drizzle driver,
 * whose batches cannot take the write lock first or reuse a built query.
 *
 * @module
 */
import {
  type Column,
  fillPlaceholders,
  type GetColumnData,
  getTableColumns,
  type Query,
  type SQL,
  sql,
} from "drizzle-orm";
import {
  type BaseSQLiteDatabase,
  QueryBuilder,
  SQLiteAsyncDialect,
  SQLiteDeleteBase,
  SQLiteInsertBuilder,
  type SQLiteTable,
  SQLiteUpdateBuilder,
} from "drizzle-orm/sqlite-core";
import type { Rows, SqlValue, Statement } from "./database.ts";

const dialect = new SQLiteAsyncDialect();
const NO_SESSION = undefined as never;

/** Builds queries; it cannot run them. A whole drizzle database would add 4 kB to a Worker. */
export const build:
  & Pick<BaseSQLiteDatabase<"async", unknown>, "insert" | "update" | "delete">
  & Pick<QueryBuilder, "select"> = {
    select: QueryBuilder.prototype.select.bind(new QueryBuilder(dialect)),
    insert: (table) => new SQLiteInsertBuilder(table, NO_SESSION, dialect),
    update: (table) => new SQLiteUpdateBuilder(table, NO_SESSION, dialect),
    delete: (table) => new SQLiteDeleteBase(table, NO_SESSION, dialect),
  };

/** A named argument of a query. */
export function arg(name: string): SQL {
  return sql`${sql.placeholder(name)}`;
}

/** The items of an argument that is a JSON array, since D1 binds only 100 values a statement. */
export function listArg(name: string): SQL {
  return sql`(select value from json_each(${arg(name)}))`;
}

/** Makes a statement from the values of its named arguments. */
export function statement<Args extends object>(
  make: () => { toSQL(): Query },
): (args: Args) => Statement {
  let query: Query | undefined;
  return (args) => {
    query ??= make().toSQL();
    const values = fillPlaceholders(query.params, args as Record<string, unknown>);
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

/** Makes a select of `fields` from the values of its named arguments. */
export function selecting<F extends Fields>(
  fields: F,
  { suspect }: { suspect?: readonly (keyof F & string)[] } = {},
): <Args extends object>(
  make: (select: ReturnType<typeof selectAliased>) => { toSQL(): Query },
) => (args: Args) => Read<RowOf<F>> {
  const names = Object.keys(fields);
  function parse(rows: Rows): RowOf<F>[] {
    return rows.map((values) => {
      const row: Record<string, SqlValue> = {};
      for (let place = 0; place < names.length; place++) row[names[place]] = values[place];
      return row as RowOf<F>;
    });
  }
  return <Args extends object>(
    make: (select: ReturnType<typeof selectAliased>) => { toSQL(): Query },
  ) => {
    const fill = statement<Args>(() => make(selectAliased(fields)));
    return (args: Args) => ({ ...fill(args), suspect, parse });
  };
}

/** A row for an insert, from the arguments named as the table's fields, if `condition` holds. */
export function rowIf(table: SQLiteTable, condition: SQL, others: Record<string, SQL> = {}): SQL {
  const values = Object.keys(getTableColumns(table)).map((name) => others[name] ?? arg(name));
  return sql`select ${sql.join(values, sql`, `)} where ${condition}`;
}

/** Rows for an insert, from the argument `rows`: a JSON array of arrays in the table's order. */
export function rowsArg(table: SQLiteTable): SQL {
  const values = Object.keys(getTableColumns(table)).map((_, place) => `value ->> ${place}`);
  return sql`select ${sql.raw(values.join(", "))} from json_each(${arg("rows")}) where true`;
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
