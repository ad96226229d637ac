/**
 * Reads headers of the form `value; name=value`, such as Content-Type.
 *
 * @module
 */

const PARAMETER = /;\s*([^\s;=]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))/g;

/** The part before any parameter, in lower case: `text/csv`. Empty if there is no header. */
export function essenceOf(header: string | null | undefined): string {
  return (header ?? "").split(";", 1)[0].trim().toLowerCase();
}

/** The value of the parameter `name`, which is given in lower case. */
export function parameterOf(header: string | null | undefined, name: string): string | undefined {
  if (!header?.includes(";")) return undefined;
  for (const [, found, quoted, bare] of header.matchAll(PARAMETER)) {
    if (found.toLowerCase() === name) return quoted?.replace(/\\(["\\])/g, "$1") ?? bare.trim();
  }
  return undefined;
}

/** Whether a content type says that its body is one JSON value. */
export function isJsonType(header: string | null | undefined): boolean {
  return /[/+]json$/.test(essenceOf(header));
}

/** Whether a content type says that its body is JSON Lines, under any of that format's names. */
export function isJsonLinesType(header: string | null | undefined): boolean {
  return /[/+-](?:nd-?json|ldjson|jsonl|json-?lines|json-seq)$/.test(essenceOf(header));
}

/** Whether a content type says that its body is text or a form. */
export function isTextType(header: string | null | undefined): boolean {
  return /^text\/|[/+](?:json|xml|form-data|x-www-form-urlencoded)$/.test(essenceOf(header)) ||
    isJsonLinesType(header);
}

/** Whether a content type names a binary format. `application/octet-stream` names none. */
export function isBinaryType(header: string | null | undefined): boolean {
  const binary = /^(?:image|audio|video|font)\/|[/+.-](?:pdf|g?zip|tar|protobuf|msgpack|cbor)$/;
  return binary.test(essenceOf(header)) && !isTextType(header);
}
