import type { Api } from "./api.ts";
import type { Need } from "./database.ts";
import type { Session } from "./session.ts";
import type { Hooks } from "../lib/run/hooks.ts";

/** What a command needs of the local machine. A server ignores it. */
export interface Needs {
  /** What it needs of the database. */
  readonly database: Need;
  /** Whether it compiles documents, and so needs the user's code. */
  readonly code?: boolean;
  /** Observers of its run. */
  readonly hooks?: Hooks;
}

/** The server that `--url` names, or else the local database. Only that one's code is loaded. */
export async function connect(session: Session, needs: Needs): Promise<Api> {
  return session.options.url === undefined
    ? await (await import("./local_api.ts")).LocalApi.open(session, needs)
    : new (await import("./remote_api.ts")).RemoteApi(session);
}
