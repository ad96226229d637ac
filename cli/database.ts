import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { DEFAULT_DATABASE, type Settings } from "../functions/settings.ts";
import type { Database } from "../lib/store/database.ts";
import { pathInFileUrl } from "../lib/store/drivers/local.ts";
import { openDatabase } from "../lib/store/drivers/open.ts";
import { pathOf } from "./files.ts";
import type { Session } from "./session.ts";

const MEMORY = ":memory:";

/**
 * `create`: a missing file is created. `existing`: a missing file is not created, and reads as
 * empty. `none`: the command only needs a temporary database.
 */
export type DatabaseNeed = "create" | "existing" | "none";

/** A database that is open until the session ends. */
export interface OpenedDatabase {
  readonly db: Database;
  /** Its path, or its URL without credentials. */
  readonly place: string;
  /** Whether the file does not exist, in which case `db` is an empty temporary database. */
  readonly isMissing: boolean;
}

/** The file path in a well-formed location. `openDatabase` reports malformed ones. */
function fileIn(location: string): string | undefined {
  try {
    const path = pathInFileUrl(location);
    if (path !== undefined) return path;
  } catch {
    return undefined;
  }
  return /^$|^:memory:$|^[a-z][a-z\d+.-]+:|:\/\//i.test(location) ? undefined : location;
}

/** Opens what `--database` names, or else what a server that was started here would open. */
export async function openLocalDatabase(
  session: Session,
  { settings, need }: { settings: Settings; need: DatabaseNeed },
): Promise<OpenedDatabase> {
  const given = session.options.database?.trim();
  const location = need === "none" ? MEMORY : given ?? settings.databaseUrl ?? DEFAULT_DATABASE;
  const file = fileIn(location);
  const path = file && (given ? pathOf(session, file) : resolve(session.host.home, file));
  const isMissing = path !== undefined && need !== "create" && !existsSync(path);
  const db = await openDatabase(isMissing ? MEMORY : path ? pathToFileURL(path).href : location, {
    authToken: settings.databaseAuthToken,
    // If that fails, opening says what is wrong with the path.
    beforeOpen: (path) => mkdir(dirname(path), { recursive: true }).then(() => {}, () => {}),
  });
  session.defer(() => db.close());
  return { db, isMissing, place: path ?? location.replace(/(?<=\/\/)[^/]*@|\?.*/g, "") };
}
