/** Holds answers to the OpenAPI document that the app serves. */
import { assert, assertEquals } from "@std/assert";
import * as z from "zod";
import { Api, type Json, type Send } from "../../support/api.ts";

/** The document lets a later server add fields. This one may send none that it does not name. */
function closed(text: string): Json {
  return JSON.parse(
    text.replaceAll("#/components/schemas/", "#/$defs/"),
    (_, part) =>
      part?.type === "object" && part.properties ? { additionalProperties: false, ...part } : part,
  );
}

export class Conformance {
  /** Each answer that was checked, as `operationId status`. */
  readonly seen = new Set<string>();
  /** A client whose every answer is checked. */
  readonly api: Api;
  readonly #document: Json;
  readonly #checkers = new Map<unknown, z.ZodType>();

  static async of(plain: Api): Promise<Conformance> {
    return new Conformance(plain.send, closed((await plain.get("/openapi.json")).text));
  }

  private constructor(send: Send, document: Json) {
    this.#document = document;
    this.api = new Api(async (path, init) => {
      const response = await send(path, init);
      const text = await response.text();
      this.#check(`${init.method}`, new URL(path, "http://localhost").pathname, response, text);
      return new Response(text || null, response);
    });
  }

  get operations(): Json[] {
    return Object.values<Json>(this.#document.paths).flatMap(Object.values);
  }

  #assertFits(schema: Json, text: string, label: string): void {
    const { schemas: $defs } = this.#document.components;
    if (!this.#checkers.has(schema)) {
      this.#checkers.set(schema, z.fromJSONSchema({ ...schema, $defs }));
    }
    const { error } = this.#checkers.get(schema)!.safeParse(JSON.parse(text));
    assertEquals(error?.issues, undefined, `${label}: ${text.slice(0, 1_000)}`);
  }

  #check(method: string, path: string, { status, headers }: Response, text: string): void {
    const label = `${method} ${path} ${status}`;
    const [, methods] = Object.entries<Json>(this.#document.paths)
      .find(([pattern]) => new RegExp(`^${pattern.replace(/{\w+}/g, "[^/]+")}$`).test(path)) ?? [];
    const operation = methods?.[method.toLowerCase()];
    if (operation === undefined) {
      assert(status >= 400, `${label} is not described`);
      return this.#assertFits(this.#document.components.schemas.Problem, text, label);
    }
    const described = operation.responses[status] ?? (status >= 400 && operation.responses.default);
    assert(described, `${label} is not described`);
    for (const name of Object.keys(described.headers ?? {})) assert(headers.has(name), label);
    this.seen.add(`${operation.operationId} ${status}`);
    if (described.content === undefined) return assertEquals(text, "", label);
    const media = described.content[`${headers.get("content-type")}`.split(";")[0]];
    assert(media, `${label} has a content type that is not described`);
    if (media.schema) this.#assertFits(media.schema, text, label);
  }
}
