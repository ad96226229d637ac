/**
 * Turns the bytes of a delivery into the `body` of its event: as the trigger's `bodyFormat` says,
 * or else by its content type.
 *
 * @module
 */
import { isUtf8 } from "node:buffer";
import type { BodyFormat } from "../../schema/trigger.ts";
import { EdgelineError, InputError } from "../errors.ts";
import { looksLikeForm, parseBody } from "../input/body.ts";
import { type FormField, parseMultipart, parseUrlencoded } from "../input/form.ts";
import { type JsonOptions, parseJson } from "../input/json.ts";
import { parseJsonLines } from "../input/json_lines.ts";
import { essenceOf, isBinaryType, isJsonType, isTextType } from "../input/media_type.ts";
import { charsetOf, decodeText, tryDecodeText } from "../input/text.ts";
import { encodeBytes, isEncodedBytes } from "./bytes.ts";

/** The bytes of a body or an upload, and their declared type. */
interface Content {
  readonly bytes: Uint8Array;
  readonly contentType?: string;
}

/** A body as an event holds it. */
export interface EventBody {
  readonly body: unknown;
  /** Set if the body is a form or text, and so has no types of its own. */
  readonly untyped?: true;
  /** Set if the body is bytes, or a form with bytes. In JSON, their encoding is only data. */
  readonly hasBytes?: true;
}

/** A repeated name gives a list. */
export function grouped<Value>(pairs: Iterable<[string, Value]>): [string, Value | Value[]][] {
  const groups = new Map<string, Value[]>();
  for (const [name, value] of pairs) {
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name)!.push(value);
  }
  return [...groups].map(([name, values]) => [name, values.length === 1 ? values[0] : values]);
}

function textOf({ bytes, contentType }: Content): string {
  return decodeText(bytes, { charset: charsetOf(contentType) });
}

// deno-lint-ignore no-control-regex -- control characters are what it finds
const CONTROL = /[\x00-\x08\x0e-\x19\x1c-\x1f\x7f]/;

/** The text of some content, unless that is binary by its type or by its bytes. */
function textIn({ bytes, contentType }: Content): string | undefined {
  if (isBinaryType(contentType)) return undefined;
  const text = tryDecodeText(bytes, { charset: charsetOf(contentType) });
  // Nearly any short run of bytes can be read as Windows-1252.
  const isGuess = text !== undefined && !isTextType(contentType) && !isUtf8(bytes);
  return isGuess && CONTROL.test(text) ? undefined : text;
}

function asBytes({ bytes }: Content): EventBody {
  return { body: encodeBytes(bytes), hasBytes: true };
}

/** A body that is not parsed: its text if it has one, or else its bytes. */
export function unparsedBody(content: Content): EventBody {
  const text = textIn(content);
  return text === undefined ? asBytes(content) : { body: text };
}

function formBody(form: readonly FormField[], options: JsonOptions): EventBody {
  const fields = form.map(({ name, value }): [string, unknown] => [
    name,
    typeof value === "string" ? value : unparsedBody(value).body,
  ]);
  // GitHub and Slack wrap JSON in a form of one field.
  const payload = fields.length === 1 && fields[0][0] === "payload" && fields[0][1];
  if (typeof payload === "string" && /^\s*[{[]/.test(payload)) {
    return { body: parseJson(payload, options) };
  }
  const hasBytes = fields.some(([, value]) => isEncodedBytes(value));
  return {
    body: Object.fromEntries(grouped(fields)),
    untyped: true,
    ...(hasBytes && { hasBytes }),
  };
}

/** The fields of a form, whatever type it claims. A multipart form starts with its boundary. */
function fieldsOf(content: Content): FormField[] {
  const { bytes, contentType = "" } = content;
  const start = new TextDecoder().decode(bytes.subarray(0, 200));
  const boundary = /^\s*--([^\r\n"\\]*\S) *\r?\n/.exec(start)?.[1];
  if (boundary !== undefined) {
    return parseMultipart(bytes, `${contentType}; boundary="${boundary}"`);
  }
  if (essenceOf(contentType) === "multipart/form-data") return parseMultipart(bytes, contentType);
  const text = textOf(content);
  if (text.trim() === "") return [];
  if (looksLikeForm(text)) return parseUrlencoded(bytes, charsetOf(contentType));
  throw new InputError("The body is not a form, such as a=1&b=2");
}

const READERS: Record<BodyFormat, (content: Content, options: JsonOptions) => EventBody> = {
  json: (content, options) => ({ body: parseJson(textOf(content), options) }),
  ndjson: (content, options) => ({ body: parseJsonLines(textOf(content), options) }),
  form: (content, options) => formBody(fieldsOf(content), options),
  text: (content) => ({ body: textOf(content), untyped: true }),
  bytes: asBytes,
};

async function byContentType(content: Content, options: JsonOptions): Promise<EventBody> {
  const { bytes, contentType } = content;
  const mayBeBinary = bytes.length > 0 && essenceOf(contentType) !== "" && !isTextType(contentType);
  if (mayBeBinary && textIn(content) === undefined) return asBytes(content);
  const parsed = await parseBody(bytes, contentType, options);
  if (parsed.kind === "empty") return { body: null };
  if (parsed.kind === "form") return formBody(parsed.fields, options);
  if (parsed.kind === "text") return { body: parsed.text, untyped: true };
  // A plain-text message that happens to be `42` or `true` stays text.
  const isJson = parsed.value instanceof Object || isJsonType(contentType);
  return isJson ? { body: parsed.value } : READERS.text(content, options);
}

/** What to tell the owner of a trigger that has no `bodyFormat`, about a body with several values. */
export const SET_NDJSON =
  'The body is JSON Lines; set the trigger\'s bodyFormat to "ndjson" to read it as a list';

/** Whether a text has two or more lines, all of them JSON. */
export function isJsonLines(text: string, options: JsonOptions): boolean {
  try {
    return parseJsonLines(text, options).length > 1;
  } catch (error) {
    if (error instanceof EdgelineError) return false;
    throw error;
  }
}

/**
 * Reads a body that is not compressed.
 *
 * @throws {InputError} If it is not in its format. The message names `bodyFormat`.
 * @throws {LimitError} For JSON that is nested past the limit.
 */
export async function readBody(
  content: Content,
  { bodyFormat, ...options }: JsonOptions & { bodyFormat?: BodyFormat },
): Promise<EventBody> {
  try {
    return await (bodyFormat ? READERS[bodyFormat] : byContentType)(content, options);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const text = textIn(content);
    if (isJsonLines(text ?? "", options)) throw new InputError(SET_NDJSON);
    const advice = bodyFormat
      ? `The trigger's bodyFormat is "${bodyFormat}"`
      : text === undefined
      ? 'To take the body as it is, set the trigger\'s bodyFormat to "bytes"'
      : "To read the body as another format, set the trigger's bodyFormat";
    throw new InputError(`${error.message}. ${advice}`, error);
  }
}
