/**
 * Reads what a browser sends: forms and queries.
 *
 * @module
 */
import type * as z from "zod";
import { versionQuery } from "../../schema/requests.ts";
import type { FormField, Upload } from "../../lib/input/form.ts";
import { parseShape } from "../../lib/input/shape.ts";
import type { AppContext } from "../env.ts";
import { HttpError } from "../problem.ts";
import { readBody } from "../request.ts";

/** Undoes the CRLF normalization that browsers apply to forms. */
export function withLineFeeds(text: string): string {
  return text.replace(/\r\n?/g, "\n");
}

/** Parses a version number from a query or a form. Blank text gives `undefined`. */
export function versionFrom(text: string | undefined): number | undefined {
  return parseShape(versionQuery, { version: text || undefined }, "Invalid version").version;
}

/** A submitted dashboard form. The last field of a name wins, as a ticked checkbox needs. */
export class Submitted {
  readonly #values: Map<string, FormField["value"]>;

  constructor(fields: readonly FormField[]) {
    this.#values = new Map(fields.map(({ name, value }) => [name, value]));
  }

  static async from(c: AppContext): Promise<Submitted> {
    const body = await readBody(c);
    if (body.kind === "form") return new Submitted(body.fields);
    if (body.kind === "empty") return new Submitted([]);
    throw new HttpError(415, "This page takes a form; the API is under /v1");
  }

  text(name: string): string | undefined {
    const value = this.#values.get(name);
    return typeof value === "string" ? withLineFeeds(value) : undefined;
  }

  file(name: string): Upload | undefined {
    const value = this.#values.get(name);
    return typeof value === "object" && value.filename !== "" ? value : undefined;
  }
}

/** Reads the given names from the query. Others are ignored, since shared links gain extra ones. */
export function queryOf<T>(c: AppContext, schema: z.ZodType<T>, ...names: readonly string[]): T {
  const given = names.map((name) => [name, c.req.query(name)]).filter(([, value]) => value);
  return parseShape(schema, Object.fromEntries(given), "Invalid query");
}
