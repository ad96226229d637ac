/**
 * Databases, and the cache that lives in one. The native addon is loaded only
 * when a local file is opened.
 *
 * @module
 */
export {
  type Database,
  DatabaseError,
  type DatabaseFault,
  type Rows,
  type SqlValue,
  type Statement,
} from "./database.ts";
export type { DatabaseSource } from "./drivers/adopt.ts";
export { openDatabase, type OpenDatabaseOptions } from "./drivers/open.ts";
export { MigrationError } from "./migrate.ts";
export { SqliteCache } from "./sqlite_cache.ts";
