/**
 * Chooses the names that the minifier must keep.
 *
 * Some cache keys hold a function's source text: those of built-in providers, and of providers with
 * `trackCode: false`. A plain minifier renames what that text refers to, so an unrelated edit would
 * orphan their results, and calls of two different helpers could come out as the same text.
 *
 * @module
 */
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { packageFolderOf } from "../../functions/code/packages.ts";
import { isLibraryFile } from "../../functions/code/read_sources.ts";
import { Syntax } from "../../functions/code/syntax.ts";

/** The bundler puts a comment with its path before each module. */
const MODULE_HEADING = /^\/\/ (.+\.(?:[cm]?[jt]sx?|json))$/gm;
const BUILT_IN_PROVIDERS = fileURLToPath(new URL("../../lib/providers/", import.meta.url));

/** The names that the application's code declares or imports. Paths are relative to `folder`. */
export function keptNames(bundle: string, folder: string): string[] {
  const { variables, program } = new Syntax(bundle);
  const declared = variables.filter(({ defs }) =>
    defs.some(({ type }) => /^(Variable|FunctionName|ClassName)$/.test(type))
  );
  const topLevel = new Set(
    declared.filter(({ scope }) => scope.block === program).map(({ name }) => name),
  );
  const headings = [...bundle.matchAll(MODULE_HEADING)];
  if (headings.length === 0) throw new Error("Cannot tell the modules of the bundle apart");
  return headings.flatMap(({ 1: written, 0: heading, index }, place) => {
    const path = resolve(folder, written);
    const isOwn = packageFolderOf(path) === undefined && !isLibraryFile(path);
    if (!isOwn && !path.startsWith(BUILT_IN_PROVIDERS)) return [];
    const [start, end] = [index + heading.length, headings[place + 1]?.index ?? bundle.length];
    const words: string[] = bundle.slice(start, end).match(/[\p{ID_Continue}$]+/gu) ?? [];
    // A provider that is made inside a function may call a helper that is declared there.
    const locals = declared.filter(({ identifiers: [first] }) =>
      isOwn && first.start >= start && first.start < end
    );
    return [...words.filter((word) => topLevel.has(word)), ...locals.map(({ name }) => name)];
  });
}
