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
import { InputError, type Issue, pointerTo, ValidationError } from "../../lib/errors.ts";
import type { ParameterInfo } from "../../lib/graph/parameters.ts";
import type { FormField } from "../../lib/input/form.ts";
import { type JsonOptions, parseJson } from "../../lib/input/json.ts";
import { type Shape, shapeOf } from "../../lib/input/schema_shape.ts";
import type { StoredPipeline } from "../../lib/pipelines/stored_pipeline.ts";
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
  /** `held` is for a value that is too large to show. It stays on the server, as a password does. */
  readonly control: "held" | "password" | "checkbox" | "select" | "number" | "line" | "lines";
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

/** Whether a schema, or one of its branches, marks its value as a password. */
export function isPassword(schema: Field["schema"] = {}): boolean {
  return [schema, schema.anyOf, schema.oneOf].flat()
    .some((branch) => (branch as Field["schema"] | undefined)?.format === "password");
}

/** A value as its control has it. */
export function textOf(value: unknown, control: Field["control"]): string {
  if (value === undefined || control === "password" || isHeld(value)) return "";
  if (control === "select") return JSON.stringify(value);
  return typeof value === "string" ? withLineFeeds(value) : formatJson(value, { width: 32 });
}

function controlOf(
  { shape: { types, choices }, schema, own, value }: Pick<
    Field,
    "shape" | "schema" | "own" | "value"
  >,
): Field["control"] {
  const kinds = [...types].filter((type) => type !== "null").join();
  if (isHeld(value)) return "held";
  if (isPassword(schema)) return "password";
  const isPlain = types.size === 1 && choices.length === 0;
  if (kinds === "boolean" && isPlain && typeof value === "boolean") return "checkbox";
  if (kinds === "boolean" || (kinds === "" && choices.length > 0)) return "select";
  if (kinds === "number" && isPlain && typeof (value ?? 0) === "number") return "number";
  const isShort = (known: unknown): boolean =>
    typeof (known ?? "") !== "object" && `${known}`.length <= LONGEST_LINE &&
    !/[\r\n]/.test(`${known}`);
  const isBounded = kinds === "number" || (schema.format ?? schema.pattern) !== undefined ||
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
  const rank = ({ status, value }: ParameterInfo): number =>
    ORDER.indexOf(status) + +(typeof value === "string" && isHeld(value));
  const parameters = stored.parameters(targets).toSorted((a, b) => rank(a) - rank(b));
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
    const text = textOf(value, control);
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

/**
 * What a sent form asks for: values that are known exactly, and text and files to convert.
 *
 * @throws {ValidationError} For a list that is not JSON, which would pass for one item, and for a
 * field that was changed in two ways.
 */
export function readFields(
  fields: readonly Field[],
  { given, sent, limits }: { given: Params; sent: Submitted; limits: JsonOptions },
): { params: Record<string, unknown>; fields: FormField[] } {
  const params = new Map(given);
  const changed: FormField[] = [];
  const issues: Issue[] = [];
  for (const { key, id, control, shape: { types }, own, value, text: shown, choices } of fields) {
    const [file, text = shown] = [sent.file(`${id}-file`), sent.text(id)];
    const isReset = sent.text(`${id}-reset`) !== undefined;
    if (file === undefined && !isReset && text === shown) continue;
    const ways = [
      text !== shown && text !== "" && "new text",
      file && `the file ${file.filename}`,
      isReset && "a ticked box",
    ].filter(Boolean);
    // The script keeps a file or a tick only if it came last. Without it, the order is unknown.
    if (ways.length > 1 && sent.text("scripted") === undefined) {
      const detail = `Got ${ways.join(" and ")}; give only one of them`;
      issues.push({ pointer: pointerTo("params", key), detail });
    }
    params.delete(key);
    if (file !== undefined) {
      const charset = sent.text(`${id}-charset`);
      const contentType = charset ? `text/plain; charset=${charset}` : file.contentType;
      changed.push({ name: key, value: { ...file, contentType } });
    }
    if (file !== undefined || isReset || text === textOf(own, control)) continue;
    const choice = choices.find((choice) => JSON.stringify(choice) === text);
    if (choice === null || (choice !== undefined && control === "select")) params.set(key, choice);
    else if (types.has("array") && types.size === 1 + +types.has("null") && text.trim()) {
      try {
        params.set(key, parseJson(text, limits));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        issues.push({ pointer: pointerTo("params", key), detail: error.message });
      }
    } else {
      const hadCrLf = typeof value === "string" && value.includes("\r\n");
      changed.push({ name: key, value: hadCrLf ? text.replaceAll("\n", "\r\n") : text });
    }
  }
  if (issues.length > 0) throw new ValidationError("Cannot start the run", issues);
  return { params: Object.fromEntries(params), fields: changed };
}
