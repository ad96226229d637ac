import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { assert } from "@std/assert";
import { build, stop } from "esbuild";
import { ROOT } from "./project.ts";

/** Each `ts` block of the README and the docs as JavaScript, with no polyfill, by its place. */
export async function docsExamples(): Promise<Record<string, string>> {
  const pages = readdirSync(join(ROOT, "docs")).filter((name) => name.endsWith(".md"));
  const examples: Record<string, string> = {};
  for (const page of ["README.md", ...pages.map((name) => `docs/${name}`)]) {
    const text = readFileSync(join(ROOT, page), "utf8");
    for (const { 1: contents, index } of text.matchAll(/^```ts\n(.*?)^```$/gms)) {
      const { outputFiles } = await build({
        stdin: { contents, loader: "ts", resolveDir: ROOT },
        alias: { "@std/assert": join(ROOT, "tests/support/assert.ts") },
        packages: "external",
        bundle: true,
        format: "esm",
        write: false,
      });
      examples[`${page}:${text.slice(0, index).split("\n").length}`] = outputFiles[0].text;
    }
  }
  await stop();
  assert(Object.keys(examples).length > 20);
  return examples;
}
