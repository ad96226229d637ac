import { Hono } from "hono";
import {
  type GraphFormat,
  graphQuery,
  pageQuery,
  targetsQuery,
  versionQuery,
} from "../schema/requests.ts";
import { toSciline } from "../lib/document/sciline_export.ts";
import { toDot } from "../lib/draw/dot.ts";
import { toMermaid } from "../lib/draw/mermaid.ts";
import { toSvg } from "../lib/draw/svg.ts";
import type { AnyKey } from "../lib/graph/key.ts";
import type { Pipeline } from "../lib/pipeline/pipeline.ts";
import { type AppEnv, linkTo } from "./env.ts";
import {
  heedOnly,
  holdsVersion,
  readExpected,
  readJson,
  readQuery,
  readRunInput,
  readStartOptions,
} from "./request.ts";
import { answerRun } from "./runs.ts";

const GRAPHS: Record<GraphFormat, [type: string, write: (of: Pipeline, keys: AnyKey[]) => string]> =
  {
    svg: ["image/svg+xml", (pipeline, keys) => toSvg(pipeline.diagram(keys))],
    dot: ["text/vnd.graphviz", (pipeline, keys) => toDot(pipeline.diagram(keys))],
    mermaid: ["text/plain", (pipeline, keys) => toMermaid(pipeline.diagram(keys))],
    sciline: [
      "application/json",
      (pipeline, keys) => JSON.stringify(toSciline(pipeline.plan(keys))),
    ],
  };

/** The routes under `/v1/pipelines`. */
export function pipelineRoutes(): Hono<AppEnv> {
  return new Hono<AppEnv>()
    .get("/", async (c) => c.json(await c.var.service.pipelines.list(readQuery(c, pageQuery))))
    .put("/:name", async (c) => {
      await heedOnly(c, "body", "conditions");
      const { name, version, created, warnings } = await c.var.service.pipelines
        .put(c.req.param("name"), await readJson(c), readExpected(c));
      c.header("ETag", `"${version}"`);
      if (created) c.header("Location", `${linkTo(c, "v1", "pipelines", name)}?version=${version}`);
      return c.json(
        { name, version, ...(warnings.length > 0 && { warnings }) },
        created ? 201 : 200,
      );
    })
    .get("/:name", async (c) => {
      const { name, version, document } = await c.var.service.pipelines
        .get(c.req.param("name"), readQuery(c, versionQuery).version);
      c.header("ETag", `"${version}"`);
      return holdsVersion(c, version) ? c.body(null, 304) : c.json({ name, version, document });
    })
    .delete("/:name", async (c) => {
      await heedOnly(c, "conditions");
      await c.var.service.pipelines.archive(c.req.param("name"), readExpected(c));
      return c.body(null, 204);
    })
    .get("/:name/versions", async (c) => {
      return c.json(
        await c.var.service.pipelines.versions(c.req.param("name"), readQuery(c, pageQuery)),
      );
    })
    .get("/:name/parameters", async (c) => {
      const { version, targets } = readQuery(c, targetsQuery);
      const stored = await c.var.service.pipelines.get(c.req.param("name"), version);
      return c.json(stored.paramsSchema(targets));
    })
    .get("/:name/graph", async (c) => {
      const { version, targets, format = "svg" } = readQuery(c, graphQuery);
      const stored = await c.var.service.pipelines.get(c.req.param("name"), version);
      const [type, write] = GRAPHS[format];
      return c.body(write(stored.pipeline, stored.targets(targets)), 200, {
        "Content-Type": `${type}; charset=utf-8`,
        "Content-Security-Policy": "default-src 'none'; sandbox",
      });
    })
    .post("/:name/runs", async (c) => {
      await heedOnly(c, "query", "body");
      const options = readStartOptions(c);
      const run = await c.var.service.runs.start(
        c.req.param("name"),
        await readRunInput(c),
        options,
      );
      return answerRun(c, run, options);
    })
    .post("/:name/plan", async (c) => {
      await heedOnly(c, "query", "body");
      return c.json(await c.var.service.runs.forecast(c.req.param("name"), await readRunInput(c)));
    });
}
