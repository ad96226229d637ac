/**
 * Converts the text in a trigger's result where the parameter's schema asks for another type.
 * Unlike a form's fields, a result has a shape already, and keeps it.
 *
 * @module
 */
import { InputError } from "../errors.ts";
import { coerceFields } from "../input/coerce.ts";
import type { JsonOptions } from "../input/json.ts";
import { type SchemaOrBoolean, type Shape, shapeOf } from "../input/schema_shape.ts";

/** Replaces a text that its place does not take, and each such text in a list. */
function mapMismatches(
  result: unknown,
  schema: SchemaOrBoolean,
  replace: (text: string, shape: Shape) => unknown,
): unknown {
  function visit(value: unknown, shape: Shape): unknown {
    if (shape.untyped) return value;
    if (typeof value === "string") {
      const fits = shape.types.has("string") || shape.choices.includes(value);
      return fits ? value : replace(value, shape);
    }
    if (!Array.isArray(value)) return value;
    const tuple = shape.tuple.map((position) => shapeOf([position], schema));
    const rest = shapeOf(shape.items, schema);
    return value.map((item, place) => visit(item, tuple[place] ?? rest));
  }
  return visit(result, shapeOf([schema], schema));
}

/** Whether a result has text where its schema asks for another type. */
export function hasTextToConvert(result: unknown, schema: SchemaOrBoolean): boolean {
  let found = false;
  mapMismatches(result, schema, () => found = true);
  return found;
}

/**
 * Converts those texts as a form's are. A blank one that is the whole result may give `undefined`.
 *
 * @throws {InputError} For text that was meant as JSON, and is broken.
 */
export function convertTexts(
  result: unknown,
  schema: SchemaOrBoolean,
  options: JsonOptions,
): unknown {
  function convert(value: string, wanted: SchemaOrBoolean): unknown {
    const { values, issues } = coerceFields([{ name: "text", value }], () => wanted, options);
    if (issues.length > 0) throw new InputError(issues[0].detail);
    return values.text;
  }
  return mapMismatches(result, schema, (text, { types, choices }) => {
    if (typeof result === "string") return convert(text, schema);
    const item = convert(text, { anyOf: [{ type: [...types] }, { enum: choices }] });
    // A blank item keeps its place, for the schema to refuse.
    return item === undefined ? text : item;
  });
}
