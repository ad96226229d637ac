/**
 * Writes the OpenAPI document, and the JSON Schema of pipeline documents.
 *
 * @module
 */
import * as z from "zod";
import { documentSchema } from "../../schema/document.ts";
import { runRequestSchema } from "../../schema/requests.ts";
import { triggerSchema } from "../../schema/trigger.ts";
import type { Reply, RouteDefinition } from "./route.ts";
import { type ResponseSchemas, responseSchemas } from "./responses.ts";

type Json = Record<string, unknown>;

/** Returns a schema's JSON Schema, as an object that is filled in once all are converted. */
type Describe = (schema: z.ZodType) => Json;

const COMPONENTS = "#/components/schemas/";

/** The JSON Schema of pipeline documents, for editors. */
export function documentJsonSchema(): Json {
  return { ...z.toJSONSchema(documentSchema, { io: "input" }) };
}

function parametersOf(place: "query" | "header", schema: z.ZodType | undefined): Json[] {
  const fields = schema && z.toJSONSchema(schema, { io: "input" }).properties;
  return Object.entries(fields ?? {}).map(([name, field]) => {
    const { description, ...schema } = field as Json;
    return { name, in: place, description, schema };
  });
}

function responseOf({ about, json, types, headers }: Reply, describe: Describe): Json {
  const described = Object.entries(headers ?? {})
    .map(([name, description]) => [name, { description, schema: { type: "string" } }]);
  return {
    description: about,
    headers: headers && Object.fromEntries(described),
    content: json
      ? { "application/json": { schema: describe(json) } }
      : types && Object.fromEntries(types.map((type) => [type, {}])),
  };
}

function problem(description: string): Json {
  const schema = { $ref: `${COMPONENTS}Problem` };
  return { description, content: { "application/problem+json": { schema } } };
}

/** The problems that follow from a route's input and access. */
function usualProblems(route: RouteDefinition, creates: boolean): Record<string, string> {
  const { method, path, access = "token", json, query } = route;
  return {
    ...(json && { 400: "The body cannot be read", 413: "The body is too large" }),
    ...(access === "token" && { 401: "The token is missing or wrong" }),
    ...(path.includes(":") && !creates && { 404: "There is no such thing" }),
    ...(access === "token" && (method !== "GET" || query) &&
      { 422: 'The input breaks a rule; "errors" says where' }),
    default: "Any other problem",
  };
}

function operationOf(route: RouteDefinition, schemas: ResponseSchemas, describe: Describe): Json {
  const { path, id, summary, description, access = "token", json, form, problems } = route;
  const replies = route.replies(schemas);
  const variables = (path.match(/(?<=:)\w+/g) ?? [])
    .map((name) => ({ name, in: "path", required: true, schema: { type: "string" } }));
  const fields = { schema: { type: "object", additionalProperties: true } };
  return {
    operationId: id,
    tags: [/^\/(?:v1\/)?(pipelines|runs|triggers|webhooks)/.exec(path)?.[1] ?? "system"],
    summary,
    description,
    security: access === "token" ? undefined : [],
    parameters: [
      ...variables,
      ...parametersOf("query", route.query),
      ...parametersOf("header", route.header),
    ],
    requestBody: json && {
      required: !form && access === "token",
      content: {
        "application/json": { schema: describe(json) },
        ...(form && { "multipart/form-data": fields, "application/x-www-form-urlencoded": fields }),
      },
    },
    responses: Object.fromEntries([
      ...Object.entries(replies).map(([status, reply]) => [status, responseOf(reply, describe)]),
      ...Object.entries({ ...usualProblems(route, 201 in replies), ...problems })
        .map(([status, about]) => [status, problem(about)]),
    ]),
  };
}

/** The OpenAPI document of `routes`. */
export function describeRoutes(routes: readonly RouteDefinition[]): Json {
  const responses = responseSchemas();
  const named = {
    PipelineDocument: documentSchema,
    RunRequest: runRequestSchema,
    Trigger: triggerSchema,
    ...responses,
  };
  const registry = z.registry<{ id: string }>();
  for (const [id, schema] of Object.entries(named)) registry.add(schema, { id });
  const inline = new Map<string, Json>();
  const describe: Describe = (schema) => {
    const name = registry.get(schema)?.id;
    if (name !== undefined) return { $ref: COMPONENTS + name };
    const [id, place] = [`inline${inline.size}`, {}];
    // Wrapped, or another use of the same schema would refer to this id.
    registry.add(z.lazy(() => schema), { id });
    inline.set(id, place);
    return place;
  };
  const paths: Record<string, Json> = {};
  for (const route of routes) {
    const operations = paths[route.path.replace(/:(\w+)/g, "{$1}")] ??= {};
    operations[route.method.toLowerCase()] = operationOf(route, responses, describe);
  }
  // As inputs, responses allow further fields, so a client survives a server that adds one.
  const converted = z.toJSONSchema(registry, { io: "input", uri: (id) => COMPONENTS + id });
  const schemas: Json = {};
  for (
    const [id, { $schema: _dialect, $id: _id, ...schema }] of Object.entries(converted.schemas)
  ) {
    Object.assign(inline.get(id) ?? (schemas[id] = {}), schema);
  }
  return {
    openapi: "3.1.0",
    info: {
      title: "Edgeline",
      version: "1",
      description: "Stores pipelines as JSON, runs them, and recomputes only what changed.",
    },
    security: [{ token: [] }],
    paths,
    components: { schemas, securitySchemes: { token: { type: "http", scheme: "bearer" } } },
  };
}
