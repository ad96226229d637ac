import type { RunForecast } from "../../lib/runs/runs.ts";
import { connect } from "../connect.ts";
import { type RequestOptions, UserRequest } from "../request.ts";
import type { Session } from "../session.ts";
import { expectLocal, isFile, withStored } from "../source.ts";

async function forecastOf(
  session: Session,
  argument: string,
  asked: UserRequest,
): Promise<Pick<RunForecast, "targets" | "nodes">> {
  if (isFile(argument)) {
    const { FilePipeline } = await import("../file_pipeline.ts");
    return (await FilePipeline.open(session, argument, asked)).plan();
  }
  return withStored(session, argument, async (stored) => {
    const api = await connect(session, { database: "existing", code: true, cache: true });
    const body = JSON.stringify(await asked.requestFor(api, stored));
    const path = ["pipelines", stored.name, "plan"];
    return api.json<RunForecast>({ method: "POST", path, body }, "nodes").catch(asked.explain);
  });
}

/** `edgeline plan`. */
export async function plan(
  session: Session,
  argument: string,
  options: RequestOptions & { json?: boolean },
): Promise<void> {
  if (isFile(argument)) expectLocal(session, "plan");
  const forecast = await forecastOf(session, argument, await UserRequest.read(session, options));
  if (options.json) return session.printJson(forecast);
  await session.printTable([
    ["KEY", "PROVIDER", "STATUS", "CACHED", "REASON"],
    ...forecast.nodes.map(({ key, provider, status, tasks, cached, reason }) => [
      key,
      provider,
      status,
      tasks === undefined ? "" : `${cached}/${tasks}`,
      reason === status ? "" : reason,
    ]),
  ]);
}
