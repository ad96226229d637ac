import { quoteSome } from "../suggest.ts";
import { GraphError } from "./errors.ts";
import { buildGraph, type Graph } from "./graph.ts";
import type { AnyKey } from "./key.ts";
import { checksAlike } from "./keywords.ts";
import { type Declaration, parameterRule, provides, type Rule } from "./rule.ts";
import type { RuleBook } from "./rule_book.ts";
import { kindOf } from "./rule_kinds.ts";
import { jsonSchemaOf } from "./schema.ts";

function isSameRule(a: Rule, b: Rule): boolean {
  const names = (rule: Rule): string => JSON.stringify(rule.reads.map(({ name }) => name));
  return a.kind === b.kind && names(a) === names(b) && kindOf(a).isSame(a, b);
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

/** Which declaration of a shared key wins. Theirs must not change our checks or defaults. */
function choose(theirs: Declaration, key: AnyKey, book: RuleBook): "ours" | "theirs" | "conflict" {
  const ours = book.declarations.get(key.name);
  const known = ours?.jsonSchema ?? jsonSchemaOf(book.canonical(key).schema);
  if (theirs.jsonSchema && known && !checksAlike(theirs.jsonSchema, known)) return "conflict";
  return !ours || (theirs.schema && !ours.schema) ? "theirs" : "ours";
}

/** What a pipeline takes from another. */
export interface GraftedRules {
  readonly rules: readonly Rule[];
  /** What documents say about their keys, by name. */
  readonly declarations: ReadonlyMap<string, Declaration>;
}

/**
 * The rules that insert `branch`, a graph with one target, at the key `at`. They replace rules that
 * only `at` needed. Any other key that both define must have the same rule.
 */
export function graftedRules(book: RuleBook, at: AnyKey, branch: Graph): GraftedRules {
  const [root] = branch.targets;
  const action = `Cannot graft "${root.key.name}" in at "${at.name}"`;
  const isRenamed = root.key.name !== at.name;
  if (isRenamed && branch.byName.has(at.name)) {
    throw new GraphError(`${action}: the branch itself reads "${at.name}"`, { key: at.name });
  }
  // Under another name, a parameter would lose its checks, conversions and default.
  const keepsRoot = isRenamed && root.rule.kind === "parameter" &&
    Boolean(root.key.schema ?? branch.declarations.get(root.key.name)?.schema);
  const isShared = usedBesides(at, book);
  const rules: Rule[] = [];
  const declarations = new Map<string, Declaration>();
  const conflicts = new Set<string>();
  for (const { key, rule } of branch.nodes) {
    const declared = branch.declarations.get(key.name);
    if (key === root.key && !keepsRoot) {
      if (declared && !isRenamed) declarations.set(key.name, declared);
      continue;
    }
    const existing = book.resolve(key);
    const isReplaced = !isShared(key.name);
    if (!provides(rule)) rules.push(existing ?? parameterRule(key));
    else if (!provides(existing) || isReplaced || isSameRule(existing, rule)) rules.push(rule);
    else conflicts.add(key.name);

    if (declared === undefined) continue;
    const isSameKind = existing === undefined || existing.kind === rule.kind;
    const choice = isReplaced ? "theirs" : isSameKind ? choose(declared, key, book) : "ours";
    if (choice === "conflict") conflicts.add(key.name);
    if (choice === "theirs") declarations.set(key.name, declared);
  }
  if (conflicts.size > 0) {
    throw new GraphError(
      `${action}: both pipelines define ${quoteSome([...conflicts])}, and differently; ` +
        "make them agree, or rename the keys of one",
      { key: [...conflicts][0] },
    );
  }
  rules.push(
    keepsRoot
      ? { kind: "alias", key: at, reads: [root.key] }
      : kindOf(root.rule).rewire(root.rule, at, (read) => read),
  );
  return { rules, declarations };
}
