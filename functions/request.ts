/**
 * Reads the bodies, queries and headers of requests. Input that a route would ignore is rejected,
 * so that a caller never believes it was applied.
 *
 * @module
 */
import type * as z from "zod";
import { noFields, RUN_OPTIONS, runOptionsQuery, runRequestSchema } from "../schema/requests.ts";
import { InputError, ValidationError } from "../lib/errors.ts";
import { type Body, parseBody } from "../lib/input/body.ts";
import { type FormField, parseUrlencoded } from "../lib/input/form.ts";
import { parseJson } from "../lib/input/json.ts";
import { essenceOf } from "../lib/input/media_type.ts";
import { parseShape } from "../lib/input/shape.ts";
import { charsetOf, decodeText } from "../lib/input/text.ts";
import type { Expected } from "../lib/pipelines/pipelines.ts";
import type { RunInput, StartOptions } from "../lib/runs/runs.ts";
import type { AppContext } from "./env.ts";
import { HttpError } from "./problem.ts";
import { type RawBody, readRawBody } from "./raw_body.ts";

export const MAX_IDEMPOTENCY_KEY_LENGTH = 1_000;

function readUncompressed(c: AppContext): Promise<RawBody> {
  if (/^(identity)?$/i.test(c.req.header("content-encoding") ?? "")) return readRawBody(c);
  throw new HttpError(415, "A compressed body cannot be read; send it with no Content-Encoding", {
    "Accept-Encoding": "identity",
  });
}

/** The body as JSON, a form or text. */
export async function readBody(c: AppContext): Promise<Body> {
  const { bytes, type } = await readUncompressed(c);
  return parseBody(bytes, type, c.var.service.limits);
}

/** A body that can only be JSON, whatever type it claims. */
export async function readJson(c: AppContext): Promise<unknown> {
  const { bytes, type } = await readUncompressed(c);
  if (essenceOf(type) === "multipart/form-data") {
    throw new HttpError(415, "Send the JSON as the body, not in a form: curl --data-binary @file");
  }
  return parseJson(decodeText(bytes, { charset: charsetOf(type) }), c.var.service.limits);
}

function queryFields({ req: { url } }: AppContext): FormField[] {
  const query = /\?([^#]+)/.exec(url)?.[1];
  return query === undefined ? [] : parseUrlencoded(new TextEncoder().encode(query));
}

function parseQuery<T>(schema: z.ZodType<T>, fields: readonly FormField[]): T {
  const query = new Map<string, unknown[]>();
  for (const { name, value } of fields) {
    if (!query.get(name)?.push(value)) query.set(name, [value]);
  }
  const entries = [...query].map(([name, all]) => [name, all.length === 1 ? all[0] : all]);
  return parseShape(schema, Object.fromEntries(entries), "Invalid query");
}

function isFilled({ value }: FormField): boolean {
  return value !== "";
}

/**
 * Parses the query. A repeated name gives a list. A blank value counts as absent, as it does in a
 * form, except in a DELETE, where an unset shell variable would widen what is deleted.
 */
export function readQuery<T>(c: AppContext, schema: z.ZodType<T>): T {
  const fields = queryFields(c);
  return parseQuery(schema, c.req.method === "DELETE" ? fields : fields.filter(isFilled));
}

/** Rejects a header that guards a write, on a route that does not support it. */
export function rejectHeader(c: AppContext, name: string): void {
  if (c.req.header(name) === undefined) return;
  const detail = `This route does not heed ${name}; leave the header out`;
  throw new ValidationError("Invalid request", [{ pointer: "", detail }]);
}

/** Rejects a body that has any content. `{}` and `null` count as empty. */
async function rejectBody(c: AppContext): Promise<void> {
  const body = await readBody(c);
  if (body.kind === "empty") return;
  if (body.kind === "text") throw new HttpError(415, "This route takes no body");
  const fields = body.kind === "json"
    ? body.value
    : Object.fromEntries(body.fields.map(({ name }) => [name, ""]));
  parseShape(noFields, fields ?? {}, "Invalid body");
}

/** Rejects the parts of a write that are not `used`. */
export async function rejectUnusedInput(
  c: AppContext,
  used: { query: boolean; body: boolean; headers: readonly string[] },
): Promise<void> {
  if (!used.query) readQuery(c, noFields);
  if (!used.headers.includes("If-Match")) {
    rejectHeader(c, "If-Match");
    if (!used.headers.includes("If-None-Match")) rejectHeader(c, "If-None-Match");
  }
  if (!used.body) await rejectBody(c);
}

/**
 * Reads the input of a run or a forecast from JSON or a form, and from the query. In the query, the
 * names in `RUN_OPTIONS` are options and all others are parameters.
 */
export async function readRunInput(c: AppContext): Promise<RunInput> {
  const body = await readBody(c);
  if (body.kind === "text") {
    throw new HttpError(
      415,
      'A run takes JSON such as {"params": {…}}, or a form whose fields are its parameters; ' +
        "to send a file as one, use curl -F Name=@file",
    );
  }
  const query = queryFields(c);
  const options = query.filter((field) => RUN_OPTIONS.includes(field.name) && isFilled(field));
  const fields = query.filter(({ name }) => !RUN_OPTIONS.includes(name));
  return {
    ...(body.kind === "json" && parseShape(runRequestSchema, body.value, "Invalid request")),
    ...(options.length > 0 && parseQuery(runOptionsQuery, options)),
    fields: body.kind === "form" ? [...fields, ...body.fields] : fields,
  };
}

/** What `Prefer` and `Idempotency-Key` ask for. */
export function readStartOptions(c: AppContext): StartOptions {
  const queue = /(^|,)\s*respond-async\s*($|[,;=])/i.test(c.req.header("prefer") ?? "");
  const idempotencyKey = c.req.header("idempotency-key")?.replace(/^"(.*)"$/, "$1");
  if (idempotencyKey === "" || (idempotencyKey?.length ?? 0) > MAX_IDEMPOTENCY_KEY_LENGTH) {
    throw new InputError(`An Idempotency-Key has 1 to ${MAX_IDEMPOTENCY_KEY_LENGTH} characters`);
  }
  return { ...c.var.background, queue, idempotencyKey, request: c.var.requestId };
}

/** The versions in a list of ETags. Weak tags count, since a compressing proxy weakens them. */
function versionsIn(tags: string): number[] {
  return tags.split(",").map((tag) => Number(/^(?:W\/)?"?([1-9]\d{0,14})"?$/.exec(tag.trim())?.[1]))
    .filter((version) => !Number.isNaN(version));
}

/** What `If-Match` or `If-None-Match: *` expects. A pipeline's entity tag is its version. */
export function readExpected(c: AppContext): Expected | undefined {
  const [match, noneMatch] = [c.req.header("if-match"), c.req.header("if-none-match")];
  if (noneMatch !== undefined) {
    if (noneMatch === "*" && match === undefined) return "none";
    throw new InputError("A write takes either If-Match, or If-None-Match: * to create only");
  }
  if (match === undefined) return undefined;
  if (match === "*") return "any";
  const versions = versionsIn(match);
  if (versions.length > 0) return versions.length === 1 ? versions[0] : versions;
  throw new HttpError(412, 'If-Match takes the ETag of a version, such as "3", or *');
}

/** Whether `If-None-Match` says that the caller has a version already. */
export function hasVersionCached(c: AppContext, version: number): boolean {
  const tags = c.req.header("if-none-match") ?? "";
  return tags === "*" || versionsIn(tags).includes(version);
}
