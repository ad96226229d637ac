import type { Api } from "./api.ts";
import type { LocalNeeds } from "./local_api.ts";
import type { Session } from "./session.ts";

/** Connects to the server at `--url`, or else the local database. Only that client is imported. */
export async function connect(session: Session, needs: LocalNeeds): Promise<Api> {
  return session.options.url === undefined
    ? await (await import("./local_api.ts")).LocalApi.open(session, needs)
    : new (await import("./remote_api.ts")).RemoteApi(session);
}
