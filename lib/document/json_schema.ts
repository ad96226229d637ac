/**
 * Turns the JSON Schema of a document's parameter into a validator.
 *
 * A constraint is enforced or refused. A keyword that checks nothing gets a warning.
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
import { defaultOf, Filler, ignoreDefault } from "./json_schema_fill.ts";
import { readRules, type ReadSchema } from "./json_schema_read.ts";
import type { Rule } from "./json_schema_rule.ts";

/** Characters of defaults in one value, and in all of a schema's defaults once they are filled. */
const MAX_DEFAULTS_IN_VALUE = 50_000_000;
const MAX_DEFAULTS_IN_SCHEMA = 1_000_000;

/** `gaveUp`: the check reached a limit, so the value is neither valid nor invalid. */
type Verdict = StandardSchemaV1.Result<unknown> & { readonly gaveUp?: true };

function validate(rule: Rule, given: unknown, filler: Filler): Verdict {
  const checker = new Checker();
  try {
    const value = filler.fill([rule], given === undefined ? filler.newDefault(rule) : given);
    if (value === undefined) return { issues: [{ message: "A value is required" }] };
    return checker.report(rule, value) ? { value } : { issues: checker.issues };
  } catch (error) {
    const message = error instanceof RangeError
      ? "The value is nested too deeply"
      : messageOf(error);
    return { issues: [...checker.issues, { message, path: checker.path }], gaveUp: true };
  }
}

/**
 * Checks each default against its own schema, and returns warnings for those that are not used.
 * To JSON Schema a default is only an annotation, and published schemas have invalid ones. Only
 * the parameter's own default must be valid, unless it is `null`, which Pydantic writes for "none".
 */
function checkDefaults(rules: readonly Rule[], budget: number): Issue[] {
  const filler = new Filler(budget);
  const warnings: Issue[] = [];
  // A default is filled with those inside it, so scalars and inner rules are checked first.
  const isContainer = (rule: Rule): number => Number(/^[[{]/.test(defaultOf(rule)!));
  const withDefaults = rules.toReversed().filter((rule) => defaultOf(rule) !== undefined);
  for (const rule of withDefaults.sort((a, b) => isContainer(a) - isContainer(b))) {
    const { issues, gaveUp } = validate(rule, undefined, filler);
    if (issues === undefined) continue;
    const misfits = issues.map(({ message, path = [] }) => ({
      pointer: rule.pointer + (rule.default === undefined ? "" : "/default"),
      detail: `The default does not fit its schema${
        path.length > 0 ? ` at ${pointerTo(...path.slice(0, 8) as PropertyKey[])}` : ""
      }: ${message}`,
    }));
    if (gaveUp || (rule === rules[0] && defaultOf(rule) !== "null")) refuse(misfits);
    ignoreDefault(rule);
    warnings.push({ ...misfits[0], detail: `${misfits[0].detail}; the default is not used` });
  }
  return warnings.reverse();
}

/** In OpenAPI 3.0, `nullable` widens only the `type` beside it, which authors often overlook. */
function ineffectiveNullables(rules: readonly Rule[]): Issue[] {
  const checker = new Checker();
  return rules.filter((rule) => rule.nullable && !checker.accepts(rule, null)).map((rule) => ({
    pointer: `${rule.pointer}/nullable`,
    detail: '"nullable" has no effect, since another keyword refuses null; ' +
      'add null to "enum", or use "anyOf" with {"type": "null"}',
  }));
}

/** One warning for each message, at its first place: a generated schema repeats itself. */
function mergeRepeats(warnings: readonly Issue[]): Issue[] {
  const seen = new Map<string, { pointer: string; more: number }>();
  for (const { pointer, detail } of warnings) {
    const first = seen.get(detail);
    if (first) first.more++;
    else seen.set(detail, { pointer, more: 0 });
  }
  return Array.from(seen, ([detail, { pointer, more }]) => ({
    pointer,
    detail: detail + (more > 0 ? ` (here and in ${more} more)` : ""),
  }));
}

/** A validator, and what compiling it found. */
export type CompiledSchema = Schema & StandardJSONSchemaV1 & {
  /** The keywords that check nothing. Their pointers start at the schema. */
  readonly warnings: readonly Issue[];
  /** Whether the `default` at the top is a `null` that is not used. */
  readonly ignoresDefault: boolean;
};

function refuse(issues: readonly Issue[]): never {
  throw new ValidationError("Invalid JSON Schema", issues);
}

/**
 * Compiles a JSON Schema into a synchronous Standard Schema. Its output has the defaults
 * filled in and the fields of `properties` first. `undefined` gives a fresh copy of the
 * top default, and is refused if there is none.
 *
 * @throws {ValidationError} If a constraint is invalid or would not be enforced. The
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
export function compileJsonSchema(schema: unknown): CompiledSchema {
  let json: string;
  let read: ReadSchema;
  try {
    // A copy, so that later changes to the caller's object change nothing.
    json = JSON.stringify(schema === true ? {} : schema === false ? { not: {} } : schema ?? null);
    read = readRules(JSON.parse(json));
  } catch {
    refuse([{ pointer: "", detail: "A schema must be JSON, without cycles or extreme nesting" }]);
  }
  const { rules, issues } = read;
  if (issues.length > 0) refuse(issues);
  const unused = checkDefaults(rules, MAX_DEFAULTS_IN_SCHEMA + 8 * json.length);
  const written = (): Record<string, unknown> => JSON.parse(json);
  return {
    warnings: mergeRepeats([...read.warnings, ...unused, ...ineffectiveNullables(rules)]),
    ignoresDefault: unused.some(({ pointer }) => pointer === "/default"),
    "~standard": {
      version: 1,
      vendor: "edgeline",
      validate(value) {
        const verdict = validate(rules[0], value, new Filler(MAX_DEFAULTS_IN_VALUE));
        return verdict.issues ? { issues: verdict.issues } : verdict;
      },
      jsonSchema: { input: written, output: written },
    },
  };
}
