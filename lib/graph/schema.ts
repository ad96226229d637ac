/**
 * Inspects schemas. zod exposes the most; any other Standard Schema exposes what its interface
 * allows.
 *
 * @module
 */
import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import type { Schema } from "./key.ts";
import { verdictNow } from "./validate.ts";

/** A JSON Schema, draft 2020-12. */
export type JsonSchema = { readonly [keyword: string]: unknown };

interface ZodLike {
  readonly _zod?: {
    readonly def: {
      readonly type: string;
      readonly check?: string;
      readonly checks?: readonly ZodLike[];
      readonly coerce?: boolean;
      readonly defaultValue?: unknown;
      readonly innerType?: unknown;
    };
    readonly optin?: string;
    readonly bag?: { readonly Class?: unknown };
  };
}

/**
 * Drops a default that JSON would misrepresent. A date would become text, which its schema then
 * rejects, and a generated default such as an id would become constant.
 */
function dropFalseDefault(part: { zodSchema: ZodLike; jsonSchema: Record<string, unknown> }): void {
  const { zodSchema, jsonSchema } = part;
  if (!("default" in jsonSchema)) return;
  const typed = ["type", "enum", "const", "anyOf", "oneOf", "allOf", "$ref"];
  if (!typed.some((keyword) => keyword in jsonSchema) || hasChangingDefault(zodSchema)) {
    delete jsonSchema.default;
  }
}

/** zod exposes a default only as a getter, so the only test is to read it twice. */
export function hasChangingDefault(schema: unknown): boolean {
  const def = (schema as ZodLike | undefined)?._zod?.def;
  if (def === undefined) return false;
  return !isAlike(def.defaultValue, def.defaultValue) || hasChangingDefault(def.innerType);
}

function describe(
  schema: Schema | undefined,
  override: typeof dropFalseDefault,
): JsonSchema | undefined {
  const converter = (schema as StandardJSONSchemaV1 | undefined)?.["~standard"].jsonSchema;
  try {
    const libraryOptions = { unrepresentable: "any", override };
    const { $schema: _, ...described } = converter!.input({
      target: "draft-2020-12",
      libraryOptions,
    });
    return JSON.parse(JSON.stringify(described));
  } catch {
    return undefined;
  }
}

/** Describes what a schema accepts. A part that JSON Schema cannot express accepts anything. */
export function jsonSchemaOf(schema: Schema | undefined): JsonSchema | undefined {
  return describe(schema, dropFalseDefault);
}

const TYPES_OF_JSON = new Set(
  ("any array boolean default enum intersection lazy literal never nonoptional null nullable " +
    "number object optional readonly record string template_literal tuple union unknown")
    .split(" "),
);

/** Whether a schema may refine, convert or fill in what its JSON Schema would leave as it is. */
export function outdoesJsonSchema(schema: Schema): boolean {
  let outdoes = (schema as ZodLike)._zod === undefined;
  const described = describe(schema, ({ zodSchema }) => {
    const { type, coerce, checks = [] } = zodSchema._zod!.def;
    outdoes ||= !TYPES_OF_JSON.has(type) || coerce === true || hasChangingDefault(zodSchema) ||
      checks.some(({ _zod }) => /^(custom|overwrite)$/.test(`${_zod?.def.check}`));
  });
  return outdoes || described === undefined;
}

/**
 * Whether a parameter may be left out: its schema has a default or is optional.
 * Accepting `undefined` is not enough, since `z.any()` and `z.coerce.string()` do.
 */
export function isOptional(schema: Schema | undefined): boolean {
  if (schema === undefined) return false;
  const zod = (schema as ZodLike)._zod;
  if (zod !== undefined) return zod.optin !== undefined;
  try {
    const [absent, foreign] = [undefined, Symbol()]
      .map((value) => verdictNow(schema["~standard"].validate(value)));
    if (absent === undefined || absent.issues) return false;
    return absent.value !== undefined || foreign?.issues !== undefined;
  } catch {
    return false;
  }
}

function alike(a: unknown, b: unknown, compared: Set<unknown>): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a === "function" && typeof b === "function") return `${a}` === `${b}`;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
  if (a instanceof RegExp || a instanceof URL) return `${a}` === `${b}`;
  if (a instanceof Date) return b instanceof Date && Object.is(+a, +b);
  if (compared.has(a)) return true;
  const [zodA, zodB] = [(a as ZodLike)._zod, (b as ZodLike)._zod];
  // Every z.instanceof() has the same source text.
  if (zodA?.bag?.Class !== zodB?.bag?.Class) return false;
  const names = Object.keys(a);
  compared.add(a);
  const same = zodA && zodB ? alike(zodA.def, zodB.def, compared) : (
    names.length === Object.keys(b).length &&
    names.every((name) => alike(Reflect.get(a, name), Reflect.get(b, name), compared))
  );
  compared.delete(a);
  return same;
}

/** Whether two schemas, or two sets of options, were written the same way, functions included. */
export function isAlike(a: unknown, b: unknown): boolean {
  return alike(a, b, new Set());
}
