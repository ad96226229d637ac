/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { pageQuery } from "../../schema/requests.ts";
import type { AppContext } from "../env.ts";
import { RecentRuns } from "./history.tsx";
import { pathTo } from "./links.ts";
import { page } from "./page.tsx";
import { Empty, Heading, More, When } from "./parts.tsx";
import { queryOf } from "./submitted.ts";
import { cut } from "./words.ts";

/** The pipelines, and the latest runs. */
export async function homePage(c: AppContext): Promise<Response> {
  const { service } = c.var;
  const [{ items, next }, runs] = await Promise.all([
    service.pipelines.list({ limit: 24, ...queryOf(c, pageQuery, "cursor") }),
    service.runs.list({ limit: 5 }),
  ]);
  const create = <a class="button" href={pathTo(c, ["new"])}>New pipeline</a>;
  return page(
    c,
    { title: "Pipelines", section: "Pipelines" },
    <>
      <Heading title="Pipelines" about="Open one to see its graph and to run it.">
        {items.length > 0 && create}
      </Heading>
      {items.length === 0 && (
        <Empty title="No pipelines yet">
          <p>A pipeline is a JSON document of nodes and edges. Start from a small one that runs.</p>
          {create}
        </Empty>
      )}
      <div class="tiles">
        {items.map(({ name, version, description = "", createdAt }) => (
          <a class="card tile" href={pathTo(c, ["pipelines", name])}>
            <img
              src={pathTo(c, ["pipelines", name, "thumbnail"], { version })}
              alt=""
              loading="lazy"
            />
            <h2>{name}</h2>
            <p>{cut(description, 160)}</p>
            <p class="hint">
              Version {version} · <When at={createdAt} />
            </p>
          </a>
        ))}
      </div>
      <More next={next} href={(cursor) => pathTo(c, [], { cursor })} />
      <RecentRuns c={c} runs={runs.items} />
    </>,
  );
}
