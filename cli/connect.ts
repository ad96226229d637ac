import type { Api } from "./api.ts";
import type { Needs } from "./local_api.ts";
import type { Session } from "./session.ts";

/** The server that `--url` names, or else the local database. Only that one's code is loaded. */
export async function connect(session: Session, needs: Needs): Promise<Api> {
  return session.options.url === undefined
    ? await (await import("./local_api.ts")).LocalApi.open(session, needs)
    : new (await import("./remote_api.ts")).RemoteApi(session);
}
