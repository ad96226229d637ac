/**
 * Reads the bodies, queries and headers of requests.
 *
 * @module
 */
import type * as z from "zod";
import { runRequestSchema } from "../schema/requests.ts";
import { InputError } from "../lib/errors.ts";
import { type Body, type FormField, parseBody, readBytes } from "../lib/input/body.ts";
import { parseUrlencoded } from "../lib/input/form.ts";
import { parseJson } from "../lib/input/json.ts";
import { parseShape } from "../lib/input/shape.ts";
import { charsetOf, decodeText } from "../lib/input/text.ts";
import type { Expected } from "../lib/service/pipelines.ts";
import type { RunInput, StartOptions } from "../lib/service/runs.ts";
import type { AppContext } from "./env.ts";
import { HttpError } from "./problem.ts";

const LONGEST_IDEMPOTENCY_KEY = 1_000;

/** The body as it arrived, within the limit on its size. */
export function readRaw(c: AppContext): Promise<Uint8Array> {
  return readBytes(c.req.raw, c.var.service.limits.bodyBytes);
}

/** The body as JSON, a form or text. */
export async function readBody(c: AppContext): Promise<Body> {
  return parseBody(await readRaw(c), c.req.header("content-type"), c.var.service.limits);
}

/** A body that can only be JSON, whatever type it claims. */
export async function readJson(c: AppContext): Promise<unknown> {
  const text = decodeText(await readRaw(c), { charset: charsetOf(c.req.header("content-type")) });
  return parseJson(text, c.var.service.limits);
}

/** The query. A name that is repeated gives a list, and one left blank counts as absent. */
export function readQuery<T>(c: AppContext, schema: z.ZodType<T>): T {
  const entries = Object.entries(c.req.queries()).filter(([, values]) => values.some(Boolean))
    .map(([name, values]) => [name, values.length === 1 ? values[0] : values]);
  return parseShape(schema, Object.fromEntries(entries), "Invalid query");
}

/** A query's `version`, `cache`, `scheduler` and `targets` are options; its other names are parameters. */
function splitQuery(url: string): { options: Record<string, unknown>; fields: FormField[] } {
  const options: { targets?: unknown[]; [name: string]: unknown } = {};
  const fields: FormField[] = [];
  const query = url.includes("?") ? url.slice(url.indexOf("?") + 1) : "";
  for (const { name, value } of query ? parseUrlencoded(new TextEncoder().encode(query)) : []) {
    if (name === "targets") (options.targets ??= []).push(value);
    else if (name === "version") options.version = /^\d+$/.test(`${value}`) ? Number(value) : value;
    else if (name === "cache" || name === "scheduler") options[name] = value;
    else fields.push({ name, value });
  }
  return { options, fields };
}

/** What a run or a forecast is asked for, from JSON or a form, and from the query. */
export async function readRunInput(c: AppContext): Promise<RunInput> {
  const body = await readBody(c);
  if (body.kind === "text") {
    throw new HttpError(
      415,
      'A run takes JSON such as {"params": {…}}, or a form whose fields are its parameters; ' +
        "to send a file as one, use curl -F Name=@file",
    );
  }
  const { options, fields } = splitQuery(c.req.url);
  const request = body.kind === "json"
    ? parseShape(runRequestSchema, body.value, "Invalid request")
    : {};
  return {
    ...request,
    ...(Object.keys(options).length > 0 && parseShape(runRequestSchema, options, "Invalid query")),
    fields: body.kind === "form" ? [...fields, ...body.fields] : fields,
  };
}

/** What `Prefer` and `Idempotency-Key` ask for. */
export function readStartOptions(c: AppContext): StartOptions {
  const queue = /(^|,)\s*respond-async\s*($|[,;=])/i.test(c.req.header("prefer") ?? "");
  const idempotencyKey = c.req.header("idempotency-key")?.replace(/^"(.*)"$/, "$1");
  if (idempotencyKey === "" || (idempotencyKey?.length ?? 0) > LONGEST_IDEMPOTENCY_KEY) {
    throw new InputError(`An Idempotency-Key has 1 to ${LONGEST_IDEMPOTENCY_KEY} characters`);
  }
  return { ...c.var.background, queue, idempotencyKey };
}

/** What `If-Match` or `If-None-Match: *` expects. A pipeline's entity tag is its version. */
export function readExpected(c: AppContext): Expected | undefined {
  const tag = c.req.header("if-match");
  if (tag === undefined) return c.req.header("if-none-match") === "*" ? "none" : undefined;
  if (tag === "*") return "any";
  // A proxy that compresses makes tags weak.
  const version = /^(?:W\/)?"?([1-9]\d{0,14})"?$/.exec(tag)?.[1];
  if (version !== undefined) return Number(version);
  throw new HttpError(412, 'If-Match takes the ETag of one version, such as "3", or *');
}
