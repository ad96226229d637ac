/**
 * The list of API routes, and the client type that follows from it.
 *
 * @module
 */
import type { Hono } from "hono";
import type { BlankEnv } from "hono/types";
import type { StatusCode } from "hono/utils/http-status";
import type { AppEnv } from "../env.ts";
import type { Problem, ProblemStatus } from "../problem.ts";
import { describeRoutes } from "./openapi.ts";
import { PipelineRoutes } from "./pipelines.ts";
import { anyObject } from "./responses.ts";
import { definitionsOf, handlerOf, ok, type Route, route, type RouteDefinition } from "./route.ts";
import { RunRoutes } from "./runs.ts";
import { SystemRoutes } from "./system.ts";
import { TriggerRoutes } from "./triggers.ts";

let cachedDocument: Record<string, unknown> | undefined;

/** The OpenAPI document without `servers`, which depends on the request. Built on first use. */
export function openApiDocument(): Record<string, unknown> {
  return cachedDocument ??= describeRoutes(ROUTES);
}

class OpenApiRoutes {
  "GET /openapi.json": Route<{ 200: Record<string, unknown> }> = route({
    id: "getOpenApi",
    summary: "Read this document",
    replies: () => ok("OpenAPI 3.1", anyObject),
    handle(_, c) {
      const { openapi, info, ...rest } = openApiDocument();
      return { openapi, info, servers: [{ url: c.var.root || "/" }], ...rest };
    },
  });
}

type Routes = PipelineRoutes & RunRoutes & TriggerRoutes & SystemRoutes & OpenApiRoutes;

/** Every route of the API. The dashboard has its own list. */
export const ROUTES: readonly RouteDefinition[] = [
  PipelineRoutes,
  RunRoutes,
  TriggerRoutes,
  SystemRoutes,
  OpenApiRoutes,
].flatMap((Group) => definitionsOf(new Group()));

/** Registers the routes that have the given `access`. The caller adds the guards before them. */
export function addRoutes(app: Hono<AppEnv>, access: RouteDefinition["access"]): void {
  for (const route of ROUTES) {
    if ((route.access ?? "token") === access) app.on(route.method, route.path, handlerOf(route));
  }
}

type PathOf<Name> = Name extends `${string} ${infer Path}` ? Path : never;

type Variables<Path> = Path extends `${string}:${infer Name}/${infer Rest}` ? Name | Variables<Rest>
  : Path extends `${string}:${infer Name}` ? Name
  : never;

type PathInput<Path> = [Variables<Path>] extends [never] ? unknown
  : { param: Record<Variables<Path>, string> };

type Endpoints<Path, Field> = Field extends Route<infer Replies, infer Input> ?
    | {
      [Status in keyof Replies]: {
        input: PathInput<Path> & Input;
        output: Replies[Status];
        outputFormat: Replies[Status] extends string ? "text"
          : Replies[Status] extends null ? "body"
          : "json";
        status: Status & StatusCode;
      };
    }[keyof Replies]
    | {
      input: PathInput<Path> & Input;
      output: Problem;
      outputFormat: "json";
      status: ProblemStatus;
    }
  : never;

/**
 * The routes in the form that Hono's client reads.
 *
 * @internal
 */
type TypedHono = Hono<
  BlankEnv,
  {
    [Path in PathOf<keyof Routes>]: {
      [
        Name in keyof Routes as Name extends `${infer Method} ${Path}` ? `$${Lowercase<Method>}`
          : never
      ]: Endpoints<Path, Routes[Name]>;
    };
  }
>;

/**
 * The type for Hono's client. Give the client the URL that the app is mounted at.
 *
 * @example
 * ```ts
 * import { assert, assertEquals } from "@std/assert";
 * import { hc } from "hono/client";
 * import { type AppType, createApp } from "@edgeline/edgeline/app";
 * import { openDatabase } from "@edgeline/edgeline/database";
 *
 * const db = await openDatabase(":memory:");
 * const app = createApp({ db, withoutToken: "allow", log: false });
 * const client = hc<AppType>("http://localhost", { fetch: app.request });
 * const response = await client.v1.pipelines.$get({ query: { limit: 10 } });
 * assert(response.ok);
 * assertEquals((await response.json()).items, []);
 * await db.close();
 * ```
 */
export type AppType = TypedHono;
