/**
 * The definition of an API route. Validation, dispatch, the OpenAPI operation and the client's
 * type all come from it.
 *
 * A route is a field of a class, named by its method and path. The field's type annotation is
 * what the client sees. It cannot be inferred, because JSR and `deno pack` write declarations
 * without a type checker, but the compiler checks the schemas and the handler against it.
 *
 * @module
 */
import type { Handler } from "hono";
import type * as z from "zod";
import type { Service } from "../../lib/service/service.ts";
import type { AppContext, AppEnv } from "../env.ts";
import type { ProblemStatus } from "../problem.ts";
import { readJson, readQuery, rejectUnusedInput } from "../request.ts";
import type { ResponseSchemas } from "./responses.ts";

/**
 * A route as the client sees it. `Replies` has a body for each status: `string` if it is not
 * JSON, and `null` if there is none. `Input` has `query`, `json`, `form` and `header`.
 */
export interface Route<Replies, Input = unknown> {
  /** Never set. The definition stays out of this type, so that `Service` is not published. */
  readonly types?: { replies: Replies; input: Input };
}

/** One response of a route. */
export interface Reply<Body = unknown> {
  /** When it is sent. */
  about: string;
  /** The schema of a JSON body. */
  json?: z.ZodType<Body>;
  /** The content types of any other body. */
  types?: readonly string[];
  /** Descriptions of its headers, by name. */
  headers?: Readonly<Record<string, string>>;
}

/** What a handler gets, besides Hono's context. */
interface HandlerInput<Query> {
  service: Service;
  /** The path's variables. They have only these names, which a mount path may not use. */
  params: Record<"name" | "id", string>;
  /** Validated by the route's schema. */
  query: Query;
  /** The parsed body. The service validates it, so that every caller gets the same errors. */
  json: unknown;
}

interface CommonFields<Replies, Query> {
  /** The operation's name in generated clients. */
  id: string;
  summary: string;
  description?: string;
  /** Who may call. Default: `token`. A `signature` is checked by the handler. */
  access?: "token" | "public" | "signature";
  /** A function, so that response schemas are not built until the OpenAPI document is. */
  replies(schemas: ResponseSchemas): { [Status in keyof Replies]: Reply<Replies[Status]> };
  /** Descriptions of the problems that do not follow from its input and access, by status. */
  problems?: Partial<Record<ProblemStatus, string>>;
  /** Returns a JSON body, which is sent with the status of `c.status()`, or a whole response. */
  handle(
    input: HandlerInput<Query>,
    c: AppContext,
  ): Awaitable<Response | Extract<Replies[keyof Replies], object>>;
}

type Awaitable<T> = T | Promise<T>;

/** A schema for each part of `Input`. With `form`, the handler reads the query and body itself. */
type InputSchemas<Input> = {
  [Part in keyof Input]-?: Part extends "form" ? true : z.ZodType<Exclude<Input[Part], undefined>>;
};

type QueryOf<Input> = "query" extends keyof Input ? NonNullable<Input["query"]> : undefined;

/** Any route's definition, with its method and path. */
export interface RouteDefinition extends CommonFields<Record<number, unknown>, unknown> {
  method: string;
  /** In Hono's syntax, such as `/v1/runs/:id`. */
  path: string;
  query?: z.ZodType;
  json?: z.ZodType;
  header?: z.ZodObject;
  form?: true;
}

/** Checks a definition against the annotation of the field that it is assigned to. */
export function route<Replies, Input>(
  definition: NoInfer<CommonFields<Replies, QueryOf<Input>> & InputSchemas<Input>>,
): Route<Replies, Input> {
  return definition as Route<Replies, Input>;
}

/** The definitions in an instance of a class of routes. */
export function definitionsOf(routes: object): RouteDefinition[] {
  return Object.entries(routes).map(([name, definition]) => {
    const [method, path] = name.split(" ");
    return { ...definition, method, path };
  });
}

/** The replies of a route that sends only 200 with JSON. */
export function ok<Body>(about: string, json: z.ZodType<Body>): { 200: Reply<Body> } {
  return { 200: { about, json } };
}

/** A Hono handler that reads the input which the definition declares, and calls `handle`. */
export function handlerOf(definition: RouteDefinition): Handler<AppEnv> {
  const { method, access, query, json, header, form } = definition;
  // A webhook's sender chooses what to send, and signs the raw bytes.
  const isSigned = access === "signature";
  const isParsedHere = !form && !isSigned;
  const used = { query: !!query, body: !!json, headers: Object.keys(header?.shape ?? {}) };
  return async (c) => {
    if (method !== "GET" && !isSigned) await rejectUnusedInput(c, used);
    const result = await definition.handle({
      service: c.var.service,
      params: c.req.param() as HandlerInput<unknown>["params"],
      query: query && isParsedHere ? readQuery(c, query) : undefined,
      json: json && isParsedHere ? await readJson(c) : undefined,
    }, c) as unknown;
    return result instanceof Response ? result : c.json(result as object);
  };
}
