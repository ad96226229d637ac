/**
 * Turns parameters into form fields, and a submitted form into a run's input.
 *
 * A value passes through the browser only if the user changed it. An unchanged field keeps its
 * original value, from the earlier run or from the document. So a browser's normalization of text
 * cannot cause a cache miss, and an uploaded file is reused by the next run.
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

const MAX_SHOWN_LENGTH = 2_000;
const MAX_LINE_LENGTH = 60;
/** Missing values come first, and values that the document sets come last. */
const ORDER = ["missing", "default", "set"];

/** Values by key, in their JSON encoding. */
export type Params = ReadonlyMap<string, unknown>;

/** One parameter in a form. */
export interface Field {
  readonly key: string;
  /** The name of its controls. Not the key, since browsers change some characters in names. */
  readonly id: string;
  readonly description?: string;
  readonly schema: Readonly<Record<string, unknown>>;
  /** The types that `schema` accepts. */
  readonly shape: Shape;
  readonly required: boolean;
  /** The document's value, or else the default. */
  readonly own: unknown;
  /** Whether `value` comes from an earlier run. */
  readonly carried: boolean;
  /** What a run gets if the field is left alone. */
  readonly value: unknown;
  /** `held` is for a value that is too large to show. It stays on the server, as a password does. */
  readonly control: "held" | "password" | "checkbox" | "select" | "number" | "line" | "lines";
  /** `value` as the control shows it. */
  readonly text: string;
  readonly choices: readonly unknown[];
}

/** Whether a value is too large for a form, or has characters that a page cannot carry. */
export function isHeld(value: unknown): boolean {
  if (typeof value !== "string") return (JSON.stringify(value) ?? "").length > MAX_SHOWN_LENGTH;
  return value.length > MAX_SHOWN_LENGTH || /[\0\p{Cs}]/u.test(value);
}

/** Whether a schema, or one of its branches, marks its value as a password. */
export function isPassword(schema: Field["schema"] = {}): boolean {
  return [schema, schema.anyOf, schema.oneOf].flat()
    .some((branch) => (branch as Field["schema"] | undefined)?.format === "password");
}

/** A value as its control shows it. */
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
    typeof (known ?? "") !== "object" && `${known}`.length <= MAX_LINE_LENGTH &&
    !/[\r\n]/.test(`${known}`);
  const isBounded = kinds === "number" || (schema.format ?? schema.pattern) !== undefined ||
    Number(schema.maxLength) <= 4 * MAX_LINE_LENGTH;
  const isStructured = types.has("array") || types.has("object");
  return !isStructured && isShort(value) && isShort(own) && (own !== undefined || isBounded)
    ? "line"
    : "lines";
}

/** The fields of the parameters that `targets` need. `given` holds an earlier run's values. */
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
 * Reads a submitted form into exact values, and text and files that are still to be converted.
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
    // The script keeps only the latest change. Without the script, the order of changes is unknown.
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
