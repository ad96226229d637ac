/** The tables of the bare server and the bare Worker. */
import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";

export const answers = sqliteTable("answers", {
  name: text().primaryKey(),
  outputs: text().notNull(),
});

export const requests = sqliteTable("requests", {
  id: integer().primaryKey(),
  body: text().notNull(),
});

export const CREATE_TABLES = [
  "create table if not exists answers (name text primary key, outputs text not null)",
  "create table if not exists requests (id integer primary key, body text not null)",
];
