/**
 * Turns the JSON Schema of a document's parameter into a validator.
 *
 * Every keyword that is accepted is enforced, and any other is refused.
 * zod checks numbers, lengths and formats. Objects, arrays and their combinations are
 * walked here, because `z.fromJSONSchema` ignores keywords beside `$ref` or `enum` or
 * without `type`, drops `__proto__`, and gives patterns to a matcher that cannot be stopped.
 * It would also bring all of zod into a bundle.
 *
 * @module
 */
import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import { type Issue, messageOf, pointerTo, ValidationError } from "../errors.ts";
import type { Schema } from "../graph/key.ts";
import { Checker } from "./json_schema_check.ts";
import { defaultOf, Filler } from "./json_schema_fill.ts";
import { readRules } from "./json_schema_read.ts";
import type { Rule } from "./json_schema_rule.ts";

/** Characters of defaults in one value, and in all of a schema's defaults once they are filled. */
const ROOM_IN_VALUE = 50_000_000;
const ROOM_IN_SCHEMA = 1_000_000;

function validate(rule: Rule, given: unknown, filler: Filler): StandardSchemaV1.Result<unknown> {
  const checker = new Checker();
  try {
    const value = filler.fill([rule], given === undefined ? filler.newDefault(rule) : given);
    if (value === undefined) return { issues: [{ message: "A value is required" }] };
    return checker.report(rule, value) ? { value } : { issues: checker.issues };
  } catch (error) {
    const message = error instanceof RangeError
      ? "The value is nested too deeply"
      : messageOf(error);
    return { issues: [...checker.issues, { message, path: checker.path }] };
  }
}

function faultsOfDefaults(rules: readonly Rule[], room: number): Issue[] {
  const filler = new Filler(room);
  // Inner rules come later. Their faults are the causes of those of the rules around them.
  for (const rule of rules.toReversed()) {
    if (defaultOf(rule) === undefined) continue;
    const { issues } = validate(rule, undefined, filler);
    if (issues === undefined) continue;
    return issues.map(({ message, path = [] }) => ({
      pointer: rule.pointer + (rule.default === undefined ? "" : "/default"),
      detail: `The default does not fit its schema${
        path.length > 0 ? ` at ${pointerTo(...path.slice(0, 8) as PropertyKey[])}` : ""
      }: ${message}`,
    }));
  }
  return [];
}

function refuse(issues: readonly Issue[]): never {
  throw new ValidationError("Invalid JSON Schema", issues);
}

/**
 * Compiles a JSON Schema into a synchronous Standard Schema. Its output has the defaults
 * filled in and the fields of `properties` first. `undefined` gives a fresh copy of the
 * top default, and is refused if there is none.
 *
 * @throws {ValidationError} If any part of the schema would not be enforced. The
 * pointers of its issues start at the schema.
 *
 * @example A default and a bound
 * ```ts
 * import { assert, assertEquals } from "@std/assert";
 * import { compileJsonSchema } from "./json_schema.ts";
 *
 * const { validate } = compileJsonSchema({ type: "number", minimum: 0, default: 1 })["~standard"];
 * assertEquals(validate(undefined), { value: 1 });
 * assert((await validate(-1)).issues);
 * ```
 */
export function compileJsonSchema(schema: unknown): Schema & StandardJSONSchemaV1 {
  let json: string;
  let read: ReturnType<typeof readRules>;
  try {
    // A copy, so that later changes to the caller's object change nothing.
    json = JSON.stringify(schema === true ? {} : schema === false ? { not: {} } : schema ?? null);
    read = readRules(JSON.parse(json));
  } catch {
    refuse([{ pointer: "", detail: "A schema must be JSON, without cycles or extreme nesting" }]);
  }
  const { rules, issues } = read;
  if (issues.length > 0) refuse(issues);
  const faults = faultsOfDefaults(rules, ROOM_IN_SCHEMA + 8 * json.length);
  if (faults.length > 0) refuse(faults);
  const written = (): Record<string, unknown> => JSON.parse(json);
  return {
    "~standard": {
      version: 1,
      vendor: "edgeline",
      validate: (value) => validate(rules[0], value, new Filler(ROOM_IN_VALUE)),
      jsonSchema: { input: written, output: written },
    },
  };
}
