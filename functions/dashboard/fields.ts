/**
 * Turns parameters into the fields of a form, and a sent form into a run's input.
 *
 * A value travels through the browser only if it was changed there. A field that comes
 * back as it was shown stands for the very value that it showed, which is taken from the
 * earlier run or left to the document. So no browser's treatment of text defeats the cache,
 * and an uploaded file serves the next run too.
 *
 * @module
 */
import type { FormField } from "../../lib/input/form.ts";
import { type Shape, shapeOf } from "../../lib/input/schema_shape.ts";
import type { StoredPipeline } from "../../lib/service/stored_pipeline.ts";
import { formatJson } from "./json_text.ts";
import { type Submitted, withLineFeeds } from "./submitted.ts";

const LONGEST_SHOWN = 2_000;
const LONGEST_LINE = 60;
/** What lacks a value comes first, and what the document has settled comes last. */
const ORDER = ["missing", "default", "set"];

/** Values by key, spelt as JSON. */
export type Params = ReadonlyMap<string, unknown>;

/** One parameter in a form. */
export interface Field {
  /** The key's name. */
  readonly key: string;
  /** Names its controls. A key cannot, since browsers change some characters of a name. */
  readonly id: string;
  /** What it means. */
  readonly description?: string;
  /** Its JSON Schema. */
  readonly schema: Readonly<Record<string, unknown>>;
  /** What that accepts. */
  readonly shape: Shape;
  /** Whether a run must give it. */
  readonly required: boolean;
  /** The document's value, or else the default. */
  readonly own: unknown;
  /** Whether `value` comes from an earlier run. */
  readonly carried: boolean;
  /** What a run gets if the field is left alone. */
  readonly value: unknown;
  /** `held` is for a value that is too large to show; it stays on the server. */
  readonly control: "held" | "checkbox" | "select" | "number" | "line" | "lines";
  /** `value` as the control has it. */
  readonly text: string;
  /** The values to choose from. */
  readonly choices: readonly unknown[];
}

/** Whether a value is too large for a form, or has characters that a page cannot carry. */
export function isHeld(value: unknown): boolean {
  if (typeof value !== "string") return (JSON.stringify(value) ?? "").length > LONGEST_SHOWN;
  return value.length > LONGEST_SHOWN || /[\0\p{Cs}]/u.test(value);
}

/** A value as its control has it. */
export function textOf(value: unknown, control: Field["control"], shape: Shape): string {
  if (value === undefined || isHeld(value)) return "";
  if (control === "select") return JSON.stringify(value);
  if (typeof value === "string") return withLineFeeds(value);
  const isBlank = value === null && (control === "number" || shape.types.has("string"));
  return isBlank ? "" : formatJson(value, { width: 34 });
}

function controlOf(
  { shape: { types, choices }, schema, own, value }: Pick<
    Field,
    "shape" | "schema" | "own" | "value"
  >,
): Field["control"] {
  const kinds = [...types].filter((type) => type !== "null").join();
  if (isHeld(value)) return "held";
  if (kinds === "boolean" && typeof value === "boolean" && types.size + choices.length === 1) {
    return "checkbox";
  }
  if (kinds === "boolean" || (kinds === "" && choices.length > 0)) return "select";
  if (kinds === "number" && choices.length === 0 && typeof (value ?? 0) === "number") {
    return "number";
  }
  const isShort = (known: unknown): boolean =>
    typeof (known ?? "") !== "object" && `${known}`.length <= LONGEST_LINE &&
    !/[\r\n]/.test(`${known}`);
  const isBounded = (schema.format ?? schema.pattern) !== undefined ||
    Number(schema.maxLength) <= 4 * LONGEST_LINE;
  const isStructured = types.has("array") || types.has("object");
  return !isStructured && isShort(value) && isShort(own) && (own !== undefined || isBounded)
    ? "line"
    : "lines";
}

/** The fields of the parameters that `targets` need. `given` are those of an earlier run. */
export function fieldsOf(
  stored: StoredPipeline,
  given: Params,
  targets?: readonly string[],
): Field[] {
  const { nodes } = stored.document;
  const places = new Map(nodes.map(({ key }, place) => [key, place]));
  const parameters = stored.parameters(targets)
    .toSorted((a, b) => ORDER.indexOf(a.status) - ORDER.indexOf(b.status));
  return parameters.map(({ key: { name: key }, jsonSchema: schema, status, description }) => {
    const place = places.get(key)!;
    const node = nodes[place];
    const own = "value" in node && node.value !== undefined ? node.value : schema.default;
    const carried = given.has(key);
    const value = carried ? given.get(key) : own;
    const shape = shapeOf([schema], schema);
    const control = controlOf({ shape, schema, own, value });
    const choices = [
      ...shape.types.has("boolean") ? [true, false] : [],
      ...shape.choices,
      ...shape.types.has("null") ? [null] : [],
    ];
    const [id, required] = [`p${place}`, status === "missing"];
    const text = textOf(value, control, shape);
    return {
      key,
      id,
      description,
      schema,
      shape,
      required,
      own,
      carried,
      value,
      control,
      text,
      choices,
    };
  });
}

/** What a sent form asks for: values that are known exactly, and text and files to convert. */
export function readFields(
  fields: readonly Field[],
  given: Params,
  sent: Submitted,
): { params: Record<string, unknown>; fields: FormField[] } {
  const params = new Map(given);
  const changed: FormField[] = [];
  for (const { key, id, control, shape, own, value, text: shown, choices } of fields) {
    const [file, text = shown] = [sent.file(`${id}-file`), sent.text(id)];
    const isReset = sent.text(`${id}-reset`) !== undefined;
    if (file === undefined && !isReset && text === shown) continue;
    params.delete(key);
    if (file !== undefined) changed.push({ name: key, value: file });
    if (file !== undefined || isReset || text === textOf(own, control, shape)) continue;
    const choice = choices.findIndex((choice) => JSON.stringify(choice) === text);
    if (control === "select" && choice >= 0) params.set(key, choices[choice]);
    else {
      const hadCrLf = typeof value === "string" && value.includes("\r\n");
      changed.push({ name: key, value: hadCrLf ? text.replaceAll("\n", "\r\n") : text });
    }
  }
  return { params: Object.fromEntries(params), fields: changed };
}
