/**
 * The tables. Their names have a prefix because an embedded Edgeline shares its
 * user's database. Times are milliseconds since the epoch. Text from users is
 * stored as JSON, which keeps NUL and lone surrogates whole on every driver.
 *
 * After a change here, run `deno task migration <name>`.
 *
 * @module
 */
import { sql } from "drizzle-orm";
import {
  index,
  integer,
  primaryKey,
  real,
  sqliteTable,
  text,
  uniqueIndex,
} from "drizzle-orm/sqlite-core";

/** Long JSON texts, each stored once under its digest, in pieces that fit a D1 row. */
export const chunks = sqliteTable("edgeline_chunks", {
  digest: text("digest").notNull(),
  seq: integer("seq").notNull(),
  bytes: integer("bytes").notNull(),
  text: text("text").notNull(),
}, (table) => [primaryKey({ columns: [table.digest, table.seq] })]);

/**
 * The long texts that versions, runs and deliveries hold. Eviction leaves those alone.
 * A refresh that is under way also lists here the keys of the results that it has renewed.
 */
export const pins = sqliteTable("edgeline_pins", {
  owner: text("owner").notNull(),
  digest: text("digest").notNull(),
}, (table) => [
  primaryKey({ columns: [table.owner, table.digest] }),
  index("edgeline_pins_digest").on(table.digest),
]);

/**
 * Results, shortcuts, notes and packs of results. A short value is in `text`, and a long one in the
 * chunks. Each further index on results would cost a run one more page for each node.
 */
export const cacheEntries = sqliteTable("edgeline_cache_entries", {
  key: text("key").primaryKey(),
  kind: text("kind", { enum: ["result", "shortcut", "note", "pack"] }).notNull(),
  provider: text("provider"),
  recipe: text("recipe"),
  digest: text("digest").notNull(),
  bytes: integer("bytes").notNull(),
  expiresAt: integer("expires_at"),
  usedAt: real("used_at").notNull(),
  text: text("text"),
  /** A checksum of the columns that decide what the entry answers, and for how long. */
  seal: text("seal"),
}, (table) => [
  index("edgeline_cache_entries_digest").on(table.digest).where(sql`text is null`),
  index("edgeline_cache_entries_expiry").on(table.expiresAt).where(sql`expires_at is not null`),
]);

/** Where each packed result is, by a hash of its key. */
export const cachePacked = sqliteTable("edgeline_cache_packed", {
  id: integer("id").primaryKey(),
  /** The key of the pack's entry. */
  pack: text("pack").notNull(),
  place: integer("place").notNull(),
});

/** The recipes that have results. A forecast knows that a node of any other recipe will run. */
export const cacheRecipes = sqliteTable("edgeline_cache_recipes", {
  recipe: text("recipe").primaryKey(),
});

/** One row of counts. The hits and misses are those since the cache was last emptied. */
export const cacheCounts = sqliteTable("edgeline_cache_counts", {
  id: integer("id").primaryKey(),
  hits: integer("hits").notNull(),
  misses: integer("misses").notNull(),
  /** Rises whenever a purge or a refresh drops the shortcuts. */
  generation: integer("generation").notNull().default(0),
  /** The bytes that all processes have written since the size was last measured. */
  written: integer("written").notNull().default(0),
  /** That size. Together with `written`, it is an upper bound of the present size. */
  measured: integer("measured").notNull().default(0),
});

/** The names that pipelines are stored under. */
export const pipelines = sqliteTable("edgeline_pipelines", {
  name: text("name").primaryKey(),
  archivedAt: integer("archived_at"),
});

/** Documents. A row is never changed or deleted; the text is in the chunks. */
export const versions = sqliteTable("edgeline_versions", {
  name: text("name").notNull(),
  version: integer("version").notNull(),
  /** Tells the writer, even after a lost reply, that this version is its own. */
  writeId: text("write_id").notNull(),
  digest: text("digest").notNull(),
  description: text("description"),
  createdAt: integer("created_at").notNull(),
}, (table) => [primaryKey({ columns: [table.name, table.version] })]);

/** The history of runs, and the queue. Ids sort by time. */
export const runs = sqliteTable("edgeline_runs", {
  id: text("id").primaryKey(),
  pipeline: text("pipeline").notNull(),
  version: integer("version").notNull(),
  status: text("status", { enum: ["queued", "running", "succeeded", "failed", "cancelled"] })
    .notNull(),
  trigger: text("trigger"),
  deliveryId: text("delivery_id"),
  senderId: text("sender_id"),
  replayOf: text("replay_of"),
  idempotencyKey: text("idempotency_key"),
  fingerprint: text("fingerprint"),
  /** How often a worker has taken it. */
  attempts: integer("attempts").notNull(),
  /** How often a worker has taken it since it last saved a result. */
  strikes: integer("strikes").notNull(),
  leaseToken: text("lease_token"),
  /** When its lease runs out; while it is queued, until when it waits for a longer invocation. */
  leaseUntil: integer("lease_until"),
  executed: integer("executed").notNull(),
  cached: integer("cached").notNull(),
  createdAt: integer("created_at").notNull(),
  startedAt: integer("started_at"),
  finishedAt: integer("finished_at"),
  error: text("error"),
  /** JSON of its targets, cache mode and scheduler. */
  options: text("options").notNull(),
  /** The manifest of its parameters. */
  params: text("params").notNull(),
  /** The manifest of its nodes, warnings and outputs; while it runs, of its nodes so far. */
  result: text("result"),
}, (table) => [
  index("edgeline_runs_pipeline").on(table.pipeline, table.id),
  index("edgeline_runs_status").on(table.status, table.id),
  index("edgeline_runs_trigger").on(table.trigger, table.id).where(sql`"trigger" is not null`),
  uniqueIndex("edgeline_runs_idempotency").on(table.pipeline, table.idempotencyKey)
    .where(sql`idempotency_key is not null`),
]);

/** Webhook definitions. */
export const triggers = sqliteTable("edgeline_triggers", {
  name: text("name").primaryKey(),
  /** Tells the writer, even after a lost reply, that it made this trigger. */
  writeId: text("write_id").notNull(),
  updatedAt: integer("updated_at").notNull(),
  definition: text("definition").notNull(),
});

/** Authentic webhook requests. Ids sort by time. */
export const deliveries = sqliteTable("edgeline_deliveries", {
  id: text("id").primaryKey(),
  trigger: text("trigger").notNull(),
  senderId: text("sender_id"),
  type: text("type"),
  status: text("status", { enum: ["accepted", "ignored", "invalid"] }).notNull(),
  runId: text("run_id"),
  receivedAt: integer("received_at").notNull(),
  errors: text("errors"),
  /** The manifest of its body, headers and query. */
  event: text("event").notNull(),
}, (table) => [
  index("edgeline_deliveries_trigger").on(table.trigger, table.id),
  index("edgeline_deliveries_status").on(table.trigger, table.status, table.id),
  uniqueIndex("edgeline_deliveries_sender").on(table.trigger, table.senderId),
]);

/** The posts that are owed when runs end. One is due once its run has ended. */
export const callbacks = sqliteTable("edgeline_callbacks", {
  runId: text("run_id").primaryKey(),
  messageId: text("message_id").notNull(),
  status: text("status", { enum: ["pending", "delivered", "failed"] }).notNull(),
  attempts: integer("attempts").notNull(),
  nextAt: integer("next_at").notNull(),
  leaseToken: text("lease_token"),
  error: text("error"),
  /** JSON of its URL and the names of its secrets, for use if its trigger is deleted. */
  target: text("target").notNull(),
}, (table) => [index("edgeline_callbacks_due").on(table.status, table.nextAt)]);
