import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { assert } from "@std/assert";

export type Files = Record<string, string>;
/** Replaces a text, in the first file that has it. */
export type Edit = readonly [from: string, to: string];

export function writeAll(folder: string, files: Files): void {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

export function edited(files: Files, [from, to]: Edit): Files {
  const name = Object.keys(files).find((name) => files[name].includes(from));
  assert(name, `No file has ${from}`);
  return { ...files, [name]: files[name].replaceAll(from, () => to) };
}

/** An installed package. */
export function installed(name: string, version: string, more: object = {}): Files {
  return {
    [`node_modules/${name}/package.json`]: JSON.stringify({
      name,
      version,
      type: "module",
      ...more,
    }),
    [`node_modules/${name}/index.js`]: "export const use = (x) => x; export default { use };",
  };
}
