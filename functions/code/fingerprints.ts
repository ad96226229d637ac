/**
 * Works out the fingerprints of a program that has been bundled into one module.
 *
 * A running provider is matched to its definition by name. It gets a fingerprint of its own only
 * if one definition alone can have that name, and the origin of all that it captures is known.
 * Any other is keyed by the whole program, and so is recomputed after every edit.
 *
 * @module
 */
import type { Fingerprint, Fingerprints } from "../../lib/graph/code_version.ts";
import { type Site, Sites, type UnnamedSite } from "./sites.ts";
import { Slicer } from "./slicer.ts";
import { childrenOf, contains, isFunction, type Node, Syntax } from "./syntax.ts";

/** Whether a node lies in a function that other statements may call with arguments. */
function isInFactory(syntax: Syntax, node: Node): boolean {
  if (node === syntax.program) return false;
  const parent = syntax.parentOf(node);
  return (isFunction(node) && parent.type !== "CallExpression") || isInFactory(syntax, parent);
}

/** The top-level statements from which a computed name may come. */
function statementsAround(syntax: Syntax, node: Node): Node[] {
  const uses = new Set([node]);
  for (const use of uses) {
    if (!isInFactory(syntax, use)) continue;
    const statement = syntax.statementOf(use);
    for (const declaration of [statement, ...childrenOf(statement)]) {
      const variable = "id" in declaration && declaration.id && syntax.variableOf(declaration.id);
      for (const further of variable ? syntax.usesOf(variable) : []) uses.add(further);
    }
  }
  return Array.from(uses, (use) => syntax.statementOf(use));
}

/** Tells whether an unnamed site could take a name, as a wrapper of another provider does. */
function rivalOf(
  { node, affixes: [start, end] = ["", ""] }: UnnamedSite,
  { syntax, slicer }: { syntax: Syntax; slicer: Slicer },
): (site: Site) => boolean {
  const { nodes } = slicer.slice(statementsAround(syntax, node));
  const texts = new Set<unknown>();
  const collect = (one: Node): unknown =>
    one.type === "Literal" ? texts.add(one.value) : childrenOf(one).forEach(collect);
  nodes.forEach(collect);
  return (site) =>
    site.name.startsWith(start) && site.name.endsWith(end) &&
    (texts.has(site.name) || nodes.some((one) => contains(one, site.node)));
}

/**
 * The fingerprints of a module. `unknown` stands for code that it loads by a computed name, and
 * must differ from call to call.
 */
export function fingerprintsOf(text: string, unknown: string): Fingerprints {
  const syntax = new Syntax(text);
  const slicer = new Slicer(syntax);
  const { named, unnamed } = new Sites(syntax);
  const rivals = unnamed.map((site) => rivalOf(site, { syntax, slicer }));
  const byName: Record<string, Fingerprint> = {};
  for (const site of named) {
    const { kind, name, version, roots, calls, isChosenLate } = site;
    const hasTwin = named.some((other) =>
      other !== site && other.kind === kind && other.name === name &&
      (other.version === version || other.version === undefined || version === undefined)
    );
    if (hasTwin || rivals.some((mayTake) => mayTake(site))) continue;
    const { digest, loadsUnknownCode } = slicer.slice(roots, calls);
    if (digest === undefined || loadsUnknownCode) continue;
    byName[`${kind} ${name}${version ? `@${version}` : ""}`] = { digest, isChosenLate };
  }
  const { digest, loadsUnknownCode } = slicer.outline(syntax.program);
  return { byName, whole: loadsUnknownCode ? unknown : digest };
}
