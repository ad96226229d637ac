import * as z from "zod";
import { documentSchema, type WrittenDocument } from "../../schema/document.ts";
import {
  type CheckQuery,
  checkQuery,
  type GraphFormat,
  type GraphQuery,
  graphQuery,
  type PageQuery,
  pageQuery,
  type TargetsQuery,
  targetsQuery,
  type VersionQuery,
  versionQuery,
} from "../../schema/requests.ts";
import type { Page } from "../../lib/context/page.ts";
import { toSciline } from "../../lib/document/sciline_export.ts";
import { toDot } from "../../lib/draw/dot.ts";
import { toMermaid } from "../../lib/draw/mermaid.ts";
import { toSvg } from "../../lib/draw/svg.ts";
import type { AnyKey } from "../../lib/graph/key.ts";
import type { Pipeline } from "../../lib/pipeline/pipeline.ts";
import type { Issue } from "../../lib/errors.ts";
import type { JsonSchema } from "../../lib/graph/schema.ts";
import type { VersionSummary } from "../../lib/pipelines/pipelines.ts";
import { linkTo } from "../env.ts";
import { hasVersionCached, readExpected } from "../request.ts";
import {
  anyObject,
  NOT_DEPLOYED,
  pageOf,
  type PipelineRecord,
  type PipelineVersion,
} from "./responses.ts";
import { ok, type Route, route } from "./route.ts";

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

const header = z.string().optional();
const IF_MATCH = {
  "If-Match": header.describe('The ETag of the latest version, such as "3", or *'),
};
const ETAG = { ETag: "The version, in quotes" };
const STALE = { 412: "The pipeline is not at the version that the request expected" };

/** The routes that store and describe pipelines. */
export class PipelineRoutes {
  "GET /v1/pipelines": Route<{ 200: Page<VersionSummary> }, { query?: PageQuery }> = route({
    id: "listPipelines",
    summary: "List the pipelines",
    query: pageQuery,
    replies: (schemas) => ok("The latest version of each, by name", pageOf(schemas.VersionSummary)),
    handle: ({ service, query }) => service.pipelines.list(query),
  });

  "PUT /v1/pipelines/:name": Route<
    { 200: PipelineVersion; 201: PipelineVersion },
    { json: WrittenDocument; header?: { "If-Match"?: string; "If-None-Match"?: string } }
  > = route({
    id: "putPipeline",
    summary: "Check a document, and store it as the next version",
    json: documentSchema,
    header: z.object({ ...IF_MATCH, "If-None-Match": header.describe("*, to create only") }),
    replies: ({ PipelineVersion: json }) => ({
      200: { about: "The latest version is the same", json, headers: ETAG },
      201: { about: "A new version", json, headers: { ...ETAG, Location: "The version's URL" } },
    }),
    problems: STALE,
    async handle({ service, params, json }, c) {
      const { name, version, created, warnings } = await service.pipelines
        .put(params.name, json, readExpected(c));
      c.status(created ? 201 : 200);
      c.header("ETag", `"${version}"`);
      if (created) c.header("Location", `${linkTo(c, "v1", "pipelines", name)}?version=${version}`);
      return { name, version, ...(warnings.length > 0 && { warnings }) };
    },
  });

  "GET /v1/pipelines/:name": Route<
    { 200: PipelineRecord; 304: null },
    { query?: VersionQuery; header?: { "If-None-Match"?: string } }
  > = route({
    id: "getPipeline",
    summary: "Read a version",
    query: versionQuery,
    header: z.object({
      "If-None-Match": header.describe("The ETag of a version that the caller has"),
    }),
    replies: (schemas) => ({
      200: { about: "The version with its document", json: schemas.Pipeline, headers: ETAG },
      304: { about: "The caller has it", headers: ETAG },
    }),
    async handle({ service, params, query }, c) {
      const { name, version, document } = await service.pipelines.get(params.name, query.version);
      c.header("ETag", `"${version}"`);
      if (hasVersionCached(c, version)) return c.body(null, 304);
      return { name, version, document: document as PipelineRecord["document"] };
    },
  });

  "DELETE /v1/pipelines/:name": Route<{ 204: null }, { header?: { "If-Match"?: string } }> = route({
    id: "archivePipeline",
    summary: "Archive a pipeline",
    description: "Its versions and runs stay. Storing a document revives it.",
    header: z.object(IF_MATCH),
    replies: () => ({ 204: { about: "It is archived" } }),
    problems: STALE,
    async handle({ service, params }, c) {
      await service.pipelines.archive(params.name, readExpected(c));
      return c.body(null, 204);
    },
  });

  "GET /v1/pipelines/:name/versions": Route<{ 200: Page<VersionSummary> }, { query?: PageQuery }> =
    route({
      id: "listVersions",
      summary: "List a pipeline's versions",
      query: pageQuery,
      replies: (schemas) => ok("The newest first", pageOf(schemas.VersionSummary)),
      handle: ({ service, params, query }) => service.pipelines.versions(params.name, query),
    });

  "GET /v1/pipelines/:name/parameters": Route<{ 200: JsonSchema }, { query?: TargetsQuery }> =
    route({
      id: "getParameters",
      summary: "Describe the parameters of a run",
      query: targetsQuery,
      replies: () => ok('The JSON Schema of "params"', anyObject),
      problems: NOT_DEPLOYED,
      handle: async ({ service, params, query }) =>
        (await service.pipelines.get(params.name, query.version)).paramsSchema(query.targets),
    });

  "GET /v1/pipelines/:name/graph": Route<{ 200: string }, { query?: GraphQuery }> = route({
    id: "getGraph",
    summary: "Draw or export the graph",
    query: graphQuery,
    replies: () => ({
      200: {
        about: "SVG, DOT, Mermaid, or sciline's JSON",
        types: Object.values(GRAPHS).map(([type]) => type),
      },
    }),
    problems: NOT_DEPLOYED,
    async handle({ service, params, query }, c) {
      const stored = await service.pipelines.get(params.name, query.version);
      const [type, write] = GRAPHS[query.format ?? "svg"];
      return c.body(write(stored.pipeline, stored.targets(query.targets)), 200, {
        "Content-Type": `${type}; charset=utf-8`,
        "Content-Security-Policy": "default-src 'none'; sandbox",
      });
    },
  });

  "POST /v1/check": Route<
    { 200: { warnings: Issue[] } },
    { query?: CheckQuery; json: WrittenDocument }
  > = route({
    id: "checkDocument",
    summary: "Check a document, and store nothing",
    query: checkQuery,
    json: documentSchema,
    replies: (schemas) => ok("It could be stored", z.object({ warnings: z.array(schemas.Issue) })),
    handle: async ({ service, query, json }) => ({
      warnings: await service.pipelines.check(json, query.pipeline),
    }),
  });
}
