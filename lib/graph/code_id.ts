import { GraphError } from "./errors.ts";

const CODE_NAME = /^[^\s@\p{Cc}\p{Cs}]+$/u;

/** Caches the last result, since a generated graph repeats one name for many nodes. */
let latest = { name: "", version: NaN, id: "" };

/** Checks the name and version of a provider or a decorator, and joins them. */
export function codeId(what: string, name: string, version: number): string {
  if (name === latest.name && version === latest.version) return latest.id;
  if (typeof name !== "string" || !CODE_NAME.test(name)) {
    throw new GraphError(
      `Cannot make a ${what} named ${
        JSON.stringify(name)
      }: a name is text with no space and no "@"`,
    );
  }
  if (!Number.isSafeInteger(version) || version < 1) {
    throw new GraphError(
      `Cannot make the ${what} "${name}": its version must be a whole number from 1, not ${version}`,
    );
  }
  latest = { name, version, id: `${name}@${version}` };
  return latest.id;
}
