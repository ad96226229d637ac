/**
 * Rewrites and compares JSON Schemas, keyword by keyword.
 *
 * @module
 */
import { isDeepStrictEqual } from "node:util";
import type { JsonSchema } from "./schema.ts";

const ANNOTATIONS = new Set(["title", "description", "examples", "deprecated", "$comment"]);
const HOLDS_DATA = new Set(["const", "default", "enum", "examples"]);
const HOLDS_NAMES = new Set(["$defs", "definitions", "patternProperties", "properties"]);

/** Copies a schema, with the keywords of each part passed through `change`. Data stays as it is. */
export function mapKeywords(
  schema: unknown,
  change: (keyword: string, value: unknown) => unknown,
): JsonSchema {
  const fields = (of: object, map: typeof change): JsonSchema =>
    Object.fromEntries(
      Object.entries(of).map(([name, value]) => [name, map(name, value)])
        .filter(([, value]) => value !== undefined),
    );
  function copy(part: unknown): unknown {
    if (typeof part !== "object" || part === null) return part;
    if (Array.isArray(part)) return part.map(copy);
    return fields(part, (keyword, value) => {
      if (HOLDS_NAMES.has(keyword)) return change(keyword, fields(value!, (_, of) => copy(of)));
      return change(keyword, HOLDS_DATA.has(keyword) ? value : copy(value));
    });
  }
  return copy(schema) as JsonSchema;
}

/** Whether two JSON Schemas are equal apart from annotations such as `description`. */
export function checksAlike(a: JsonSchema | undefined, b: JsonSchema | undefined): boolean {
  const bare = (schema: unknown): unknown =>
    mapKeywords(schema, (keyword, value) => ANNOTATIONS.has(keyword) ? undefined : value);
  return isDeepStrictEqual(bare(a), bare(b));
}
