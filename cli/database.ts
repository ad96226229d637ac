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
 * `create`: a missing file is made. `existing`: a missing file is left so, and reads as empty.
 * `none`: the command only needs somewhere to put a document for a moment.
 */
export type Need = "create" | "existing" | "none";

/** A database that is open until the session ends. */
export interface Opened {
  /** The database. */
  readonly db: Database;
  /** Its path, or its URL without credentials. */
  readonly place: string;
  /** Whether there is no such file, so that `db` is an empty stand-in. */
  readonly isMissing: boolean;
}

/** The file that a location names, if it is well formed. `openDatabase` explains the others. */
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
  { settings, need }: { settings: Settings; need: Need },
): Promise<Opened> {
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
