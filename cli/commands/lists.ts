/**
 * The commands that show what is stored.
 *
 * @module
 */
import { wholeRunId } from "../../functions/dashboard/short_id.ts";
import type { VersionSummary } from "../../lib/pipelines/pipelines.ts";
import type { RunListing } from "../../lib/runs/run_record.ts";
import { connect } from "../connect.ts";
import { Failure } from "../failure.ts";
import type { Session } from "../session.ts";
import { parseStored } from "../source.ts";
import { duration, moment } from "../text.ts";

export interface RunsOptions {
  readonly pipeline?: string;
  readonly status?: string;
  readonly trigger?: string;
  readonly limit: number;
  /** One run, to show whole. */
  readonly id?: string;
  /** Prints JSON in place of a table. */
  readonly json?: boolean;
}

/** `edgeline list`: the pipelines, or the versions of one. */
export async function list(
  session: Session,
  { name, json }: { name?: string; json?: boolean },
): Promise<void> {
  const path = name === undefined
    ? ["pipelines"]
    : ["pipelines", parseStored(name).name, "versions"];
  const api = await connect(session, { database: "existing" });
  const items = await api.list<VersionSummary>({ path });
  if (json) return session.printJson(items);
  if (items.length === 0) return session.say(`No pipelines in ${api.place}; push stores one`);
  await session.printTable([
    ["NAME", "VERSION", "STORED", "DESCRIPTION"],
    ...items.map((
      one,
    ) => [one.name, `${one.version}`, moment(one.createdAt), one.description ?? ""]),
  ]);
}

function rowOf(run: RunListing): string[] {
  const { id, pipeline, version, status, executed, cached, startedAt, finishedAt } = run;
  const ms = Date.parse(finishedAt!) - Date.parse(startedAt!);
  return [
    id,
    `${pipeline}@${version}`,
    status,
    `${executed}`,
    `${cached}`,
    Number.isNaN(ms) ? "" : duration(ms),
    moment(run.createdAt),
  ];
}

/** `edgeline runs`. */
export async function runs(session: Session, options: RunsOptions): Promise<void> {
  const { id, pipeline, status, trigger, limit } = options;
  if (id !== undefined && !/^[\w-]+$/.test(id)) throw new Failure(`"${id}" is not a run's id`);
  const api = await connect(session, { database: "existing" });
  if (id !== undefined) {
    const whole = await wholeRunId(id, (query) => api.json({ path: ["runs"], query }, "items"));
    return session.printJson(await api.read(whole));
  }
  const query = { pipeline, status, trigger };
  const items = await api.list<RunListing>({ path: ["runs"], query }, limit);
  if (options.json) return session.printJson(items);
  if (items.length === 0) {
    return session.say(`No ${pipeline || status || trigger ? "such " : ""}runs in ${api.place}`);
  }
  await session.printTable([
    ["ID", "PIPELINE", "STATUS", "RAN", "CACHED", "TOOK", "CREATED"],
    ...items.map(rowOf),
  ]);
}
