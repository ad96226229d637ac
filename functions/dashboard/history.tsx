// deno-lint-ignore-file jsx-key -- keys mean nothing on the server
/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { RUN_STATUSES, runsQuery } from "../../schema/requests.ts";
import type { RunListing } from "../../lib/runs/run_record.ts";
import type { AppContext } from "../env.ts";
import { pathTo } from "./links.ts";
import { page } from "./page.tsx";
import { Card, Empty, Filter, Heading, More, Status, Table, When } from "./parts.tsx";
import { shortId } from "./short_id.ts";
import { queryOf } from "./submitted.ts";
import { count, duration } from "./words.ts";

/** How long a run took, once it has ended. */
export function timeOf({ startedAt, finishedAt }: RunListing): string | undefined {
  if (!startedAt || !finishedAt) return undefined;
  const ms = Date.parse(finishedAt) - Date.parse(startedAt);
  return ms < 1 ? "<1 ms" : duration(ms);
}

function RunTable({ c, runs }: { c: AppContext; runs: readonly RunListing[] }) {
  return (
    <Table
      head={["Run", "Status", "Pipeline", "Trigger", "Executed", "Cached", "Time", "When"]}
      classes={["", "", "name", "wide", "number wide", "number wide", "number wide", "number wide"]}
      rows={runs.map((run) => [
        <a class="id" href={pathTo(c, ["runs", run.id])}>{shortId(run.id)}</a>,
        <Status of={run.status} />,
        <>
          {run.pipeline} <small>v{run.version}</small>
        </>,
        run.trigger ?? <small>–</small>,
        count(run.executed),
        count(run.cached),
        timeOf(run),
        <When at={run.createdAt} />,
      ])}
    />
  );
}

/** The latest runs, if there are any, with a link to the rest. */
export function RecentRuns(
  { c, runs, pipeline }: { c: AppContext; runs: readonly RunListing[]; pipeline?: string },
) {
  if (runs.length === 0) return null;
  return (
    <Card title="Recent runs" aside={<a href={pathTo(c, ["runs"], { pipeline })}>All runs</a>}>
      <RunTable c={c} runs={runs} />
    </Card>
  );
}

/** The runs, with filters. */
export async function historyPage(c: AppContext): Promise<Response> {
  const { service } = c.var;
  const query = queryOf(c, runsQuery, "pipeline", "status", "trigger", "cursor");
  const [{ items, next }, ...lists] = await Promise.all([
    service.runs.list(query),
    service.pipelines.list({ limit: 200 }),
    service.triggers.list({ limit: 200 }),
  ]);
  const [pipelines, triggers] = lists.map((list) => list.items.map(({ name }) => name));
  const empty = Object.keys(query).length > 0
    ? (
      <Empty title="No runs match">
        <a class="button" href={pathTo(c, ["runs"])}>Clear the filters</a>
      </Empty>
    )
    : (
      <Empty title="No runs yet">
        <p>Runs from these pages, the API and webhooks are all listed here.</p>
        <a class="button" href={pathTo(c)}>Choose a pipeline to run</a>
      </Empty>
    );
  return page(
    c,
    { title: "Runs", section: "Runs" },
    <>
      <Heading title="Runs" about="The newest first, from every pipeline and trigger.">
        <form class="filters">
          <Filter name="pipeline" options={pipelines} value={query.pipeline} />
          <Filter name="status" options={RUN_STATUSES} value={query.status} />
          <Filter name="trigger" options={triggers} value={query.trigger} />
          <button type="submit">Filter</button>
        </form>
      </Heading>
      {items.length === 0 ? empty : (
        <div class="card">
          <RunTable c={c} runs={items} />
        </div>
      )}
      <More next={next} href={(cursor) => pathTo(c, ["runs"], { ...query, cursor })} />
    </>,
  );
}
