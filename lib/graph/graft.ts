import { isDeepStrictEqual } from "node:util";
import { quoteSome } from "../suggest.ts";
import { GraphError } from "./errors.ts";
import { buildGraph, type Graph } from "./graph.ts";
import type { AnyKey } from "./key.ts";
import { parameterRule, rewire, type Rule } from "./rule.ts";
import type { RuleBook } from "./rule_book.ts";
import { provides } from "./source.ts";

function isSameRule(a: Rule, b: Rule): boolean {
  const names = (rule: Rule): string => JSON.stringify(rule.reads.map(({ name }) => name));
  if (a.kind !== b.kind || names(a) !== names(b)) return false;
  if (a.kind === "parameter") return isDeepStrictEqual(a.set, (b as typeof a).set);
  if (a.kind === "collect") return a.over.name === (b as typeof a).over.name;
  if (a.kind !== "provider") return true;
  const [first, second] = [a.provider, (b as typeof a).provider];
  return first.code === second.code &&
    isDeepStrictEqual(Object.keys(first.inputs), Object.keys(second.inputs)) &&
    isDeepStrictEqual(first.config, second.config);
}

/** The keys whose rules matter to something other than `at`. */
function usedBesides(at: AnyKey, book: RuleBook): (name: string) => boolean {
  const above = buildGraph(book, [at]).byName;
  const others = [...book.rules()].flatMap(({ key, reads }) => {
    if (key.isPattern) return reads.filter((read) => !read.isPattern);
    return above.has(key.name) ? [] : [key];
  });
  const used = buildGraph(book, others, new Set([at.name])).byName;
  return (name) => !above.has(name) || used.has(name);
}

/**
 * The rules that put `branch`, a graph with one target, in at the key `at`.
 * They replace what fed only `at`. Any other key that both define must agree.
 */
export function graftRules(book: RuleBook, at: AnyKey, branch: Graph): Rule[] {
  const [root] = branch.targets;
  const action = `Cannot graft "${root.key.name}" in at "${at.name}"`;
  if (root.key.name !== at.name && branch.byName.has(at.name)) {
    throw new GraphError(`${action}: the branch itself reads "${at.name}"`, { key: at.name });
  }
  const isShared = usedBesides(at, book);
  const rules: Rule[] = [];
  const conflicts: string[] = [];
  for (const { key, rule } of branch.nodes) {
    if (key === root.key) continue;
    const existing = book.resolve(key);
    if (!provides(rule)) rules.push(existing ?? parameterRule(key));
    else if (!provides(existing) || !isShared(key.name) || isSameRule(existing, rule)) {
      rules.push(rule);
    } else conflicts.push(key.name);
  }
  if (conflicts.length === 0) return [...rules, rewire(root.rule, at, (read) => read)];
  throw new GraphError(
    `${action}: both pipelines define ${quoteSome(conflicts)}, and differently; ` +
      "make them agree, or rename the keys of one",
    { key: conflicts[0] },
  );
}
