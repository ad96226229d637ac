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

/** Undoes what browsers do to the line ends of a form. */
export function withLineFeeds(text: string): string {
  return text.replace(/\r\n?/g, "\n");
}

/** Reads the number of a version from a query or a form. Blank text names none. */
export function versionFrom(text: string | undefined): number | undefined {
  return parseShape(versionQuery, { version: text || undefined }, "Invalid version").version;
}

/** The fields of a form of ours. Of two with one name the last stands, as a ticked checkbox does. */
export class Submitted {
  readonly #values: Map<string, FormField["value"]>;

  /** Takes the fields in the order in which they were sent. */
  constructor(fields: readonly FormField[]) {
    this.#values = new Map(fields.map(({ name, value }) => [name, value]));
  }

  /** Reads a request's form. */
  static async from(c: AppContext): Promise<Submitted> {
    const body = await readBody(c);
    if (body.kind === "form") return new Submitted(body.fields);
    if (body.kind === "empty") return new Submitted([]);
    throw new HttpError(415, "This page takes a form; the API is under /v1");
  }

  /** The text of a field. */
  text(name: string): string | undefined {
    const value = this.#values.get(name);
    return typeof value === "string" ? withLineFeeds(value) : undefined;
  }

  /** The file that was chosen in a field. */
  file(name: string): Upload | undefined {
    const value = this.#values.get(name);
    return typeof value === "object" && value.filename !== "" ? value : undefined;
  }
}

/** Reads some names of the query. Others are ignored, since links pick up strange ones. */
export function queryOf<T>(c: AppContext, schema: z.ZodType<T>, ...names: readonly string[]): T {
  const given = names.map((name) => [name, c.req.query(name)]).filter(([, value]) => value);
  return parseShape(schema, Object.fromEntries(given), "Invalid query");
}
