/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { pageQuery } from "../../schema/requests.ts";
import { ServiceError } from "../../lib/context/errors.ts";
import type { AppContext } from "../env.ts";
import { Diff } from "./diff.tsx";
import { framed, liveVersion } from "./frame.tsx";
import { goTo, pathTo } from "./links.ts";
import { Action, Card, More, Notice, When } from "./parts.tsx";
import { queryOf, Submitted, versionFrom } from "./submitted.ts";

/** A pipeline's versions, and how `?version=` differs from `?against=` or the one before it. */
export function versionsPage(c: AppContext): Promise<Response> {
  return show(c, { isStale: false });
}

async function show(c: AppContext, { isStale }: { isStale: boolean }): Promise<Response> {
  const { pipelines } = c.var.service;
  const name = c.req.param("name")!;
  const { cursor } = queryOf(c, pageQuery, "cursor");
  const [{ items, next }, live] = await Promise.all([
    pipelines.versions(name, { cursor, limit: 20 }),
    liveVersion(c, name),
  ]);
  const version = versionFrom(c.req.query("version")) ?? items[0]?.version ?? 1;
  const against = versionFrom(c.req.query("against")) ?? version - 1;
  const [stored, before] = await Promise.all([
    pipelines.get(name, version),
    against > 0 ? pipelines.get(name, against) : undefined,
  ]);
  const path = ["pipelines", name, "versions"];
  const isLive = version === live?.version;
  const actions = (
    <div class="row">
      {live && !isLive && against !== live.version && (
        <a href={pathTo(c, path, { version, against: live.version, cursor })}>
          Compare with the latest
        </a>
      )}
      <a href={pathTo(c, ["v1", "pipelines", name], { version })}>JSON</a>
      {isLive
        ? (
          <Action
            to={pathTo(c, ["pipelines", name, "archive"])}
            label="Archive"
            fields={{ expected: version }}
            warning="It will take no new runs, from its triggers either. Its versions and runs stay."
          />
        )
        : (
          <Action
            to={pathTo(c, ["pipelines", name, "restore"])}
            label={`Restore version ${version}`}
            fields={{ version, expected: live?.version }}
          />
        )}
    </div>
  );
  return framed(
    c,
    { stored, tab: "Versions", status: isStale ? 412 : 200 },
    <>
      {isStale && (
        <Notice tone="failed">
          Nothing was done, since someone has changed this pipeline. Look, and try again.
        </Notice>
      )}
      {!live && <Notice>This pipeline is archived. Restore a version to revive it.</Notice>}
      <div class="bench">
        <nav class="card list" aria-label="Versions">
          {items.map((item) => (
            <a
              href={pathTo(c, path, { version: item.version, cursor })}
              aria-current={item.version === version ? "true" : undefined}
            >
              Version {item.version}
              <small>
                {item.version === live?.version && "latest · "}
                <When at={item.createdAt} />
              </small>
            </a>
          ))}
          <More next={next} href={(cursor) => pathTo(c, path, { cursor })} />
        </nav>
        <Card
          title={before ? `Changes from version ${against} to ${version}` : "The first version"}
          aside={actions}
        >
          <Diff before={before?.document} after={stored.document} />
        </Card>
      </div>
    </>,
  );
}

/** Shows the current versions, if a change was rejected because it was based on an older one. */
function showIfStale(c: AppContext, error: unknown): Promise<Response> {
  if (!(error instanceof ServiceError && error.refusal === "precondition")) throw error;
  return show(c, { isStale: true });
}

/** Redirects from an archived pipeline to its versions page, where it can be restored. */
export function unlessArchived(
  answer: (c: AppContext) => Promise<Response>,
): (c: AppContext) => Promise<Response> {
  return (c) =>
    answer(c).catch((error) => {
      if (!(error instanceof ServiceError && error.code === "archived")) throw error;
      return goTo(c, ["pipelines", c.req.param("name")!, "versions"]);
    });
}

/** Stores an old version's document as the next version. */
export async function restoreVersion(c: AppContext): Promise<Response> {
  const { pipelines } = c.var.service;
  const sent = await Submitted.from(c);
  const old = await pipelines.get(c.req.param("name")!, versionFrom(sent.text("version")));
  return pipelines.put(old.name, old.document, versionFrom(sent.text("expected")) ?? "none").then(
    () => goTo(c, ["pipelines", old.name], { saved: 1 }),
    (error) => showIfStale(c, error),
  );
}

/** Archives a pipeline, and shows how to restore it. */
export async function archivePipeline(c: AppContext): Promise<Response> {
  const name = c.req.param("name")!;
  const sent = await Submitted.from(c);
  return c.var.service.pipelines.archive(name, versionFrom(sent.text("expected"))).then(
    () => goTo(c, ["pipelines", name, "versions"]),
    (error) => showIfStale(c, error),
  );
}
