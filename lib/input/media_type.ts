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
