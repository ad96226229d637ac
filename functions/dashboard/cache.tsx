/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { AppContext } from "../env.ts";
import { goTo, pathTo } from "./links.ts";
import { page } from "./page.tsx";
import { Action, Card, Filter, Heading, Notice } from "./parts.tsx";
import { Submitted } from "./submitted.ts";
import { count, size } from "./words.ts";

function Stat(props: { name: string; figure: string; about: string; share?: number }) {
  const { name, figure, about, share } = props;
  return (
    <section class="card stat">
      <h2>{name}</h2>
      <p class="figure">{figure}</p>
      <p class="hint">{about}</p>
      {share !== undefined && <progress value={share} aria-label={name} />}
    </section>
  );
}

/** The cache's size and hit rate. */
export async function cachePage(c: AppContext): Promise<Response> {
  const { service } = c.var;
  const { entries, bytes, maxBytes, hits, misses } = await service.cache.stats();
  const looks = hits + misses;
  const removed = Number(c.req.query("removed"));
  const to = pathTo(c, ["cache", "purge"]);
  const providers = service.providers({ limit: 200 }).items.map(({ id }) => id);
  return page(
    c,
    { title: "Cache", section: "Cache" },
    <>
      <Heading title="Cache" about="Results are kept by their provider, config and inputs.">
        <Action
          to={to}
          label="Purge everything"
          warning="The next run of each pipeline will compute every node again."
        />
      </Heading>
      {removed >= 0 && <Notice tone="executed">Removed {count(removed, "result")}.</Notice>}
      <div class="tiles">
        <Stat
          name="Hit rate"
          figure={looks === 0 ? "–" : `${Math.round(hits / looks * 100)}%`}
          about={looks === 0
            ? "Run a pipeline twice to see one."
            : `${count(hits)} of ${count(looks, "task")} since it was last empty`}
          share={hits / (looks || 1)}
        />
        <Stat
          name="Size"
          figure={size(bytes)}
          about={`of ${size(maxBytes)}; past that, the least recently used are dropped`}
          share={bytes / maxBytes}
        />
        <Stat name="Results" figure={count(entries)} about="Shared by every pipeline" />
      </div>
      <Card title="Purge one provider's results">
        <form class="fields" method="post" action={to} data-swap="">
          <p class="hint">
            Use this when a provider depends on something that changed outside its inputs.
          </p>
          <div class="filters">
            <Filter name="provider" options={providers} required />
            <button type="submit">Purge</button>
          </div>
        </form>
      </Card>
    </>,
  );
}

/** Removes every result, or one provider's. */
export async function purgeCache(c: AppContext): Promise<Response> {
  const provider = (await Submitted.from(c)).text("provider");
  const removed = provider === "" ? 0 : await c.var.service.cache.purge({ provider });
  return goTo(c, ["cache"], { removed });
}
