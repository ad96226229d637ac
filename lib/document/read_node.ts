/**
 * Turns one node of a document into a rule.
 *
 * @module
 */
import type { WrittenNode } from "../../schema/document.ts";
import type { Codecs } from "../cache/codec.ts";
import { fromJson } from "../cache/json_value.ts";
import type { AnyKey } from "../graph/key.ts";
import { parameterRule, providerRule, type Rule } from "../graph/rule.ts";
import { quoteSome } from "../suggest.ts";
import { pathTo } from "./edges.ts";
import type { Faults } from "./faults.ts";
import type { Linked, Links } from "./links.ts";
import type { Registry } from "./registry.ts";

/** What reading a node needs from the rest of the document. */
export interface ReadContext {
  readonly links: Links;
  readonly registry: Registry;
  readonly codecs: Codecs;
  readonly faults: Faults;
}

/** Says why `id` is not among `known`, which are all `name@version`. */
export function unknownCode(
  what: string,
  id: string,
  { known, faults }: { known: Iterable<string>; faults: Faults },
): string {
  const ids = [...known];
  const versions = ids.filter((other) => other.startsWith(`${id.split("@")[0]}@`));
  if (versions.length === 0) return `There is no ${what} "${id}"${faults.suggest(id, ids)}`;
  const fault = id.includes("@") ? `"${id}" is not deployed` : `"${id}" names no version`;
  return `${fault}; the registry has ${quoteSome(versions)}`;
}

function readProvider(
  { place, key, edges }: Linked,
  node: WrittenNode & { kind: "provider" },
  { links, registry, codecs, faults }: ReadContext,
): Rule | undefined {
  const provider = registry.providers.get(node.provider);
  if (provider === undefined) {
    const detail = unknownCode("provider", node.provider, {
      known: registry.providers.keys(),
      faults,
    });
    return void faults.add(["nodes", place, "provider"], detail);
  }
  const { id, inputs: declared, openInputs } = provider.code;
  const names = Object.keys(declared);
  const inputs: [string, AnyKey][] = [];
  for (const [input, edge] of edges) {
    if (input !== undefined && (openInputs || Object.hasOwn(declared, input))) {
      inputs.push([input, links.source(edge)]);
      continue;
    }
    const choices = openInputs ? "" : `; its inputs are: ${quoteSome(names) || "none"}`;
    faults.add(
      pathTo(links.edges[edge], "input"),
      input === undefined
        ? `An edge into the provider ${id} must name its "input"${choices}`
        : `The provider ${id} has no input "${input}"${faults.suggest(input, names) || choices}`,
    );
  }
  for (const name of names.filter((name) => !edges.has(name))) {
    const edge = JSON.stringify({ from: "…", to: node.key, input: name });
    faults.add(
      ["nodes", place],
      `The input "${name}" of ${id} is missing; add the edge ${edge}, or name it in the node's "inputs"`,
    );
    inputs.push([name, key]);
  }
  return faults.at(["nodes", place, "config"], () => {
    const config = fromJson(node.config, { codecs });
    const { retry, timeoutMs } = node;
    const wired = provider
      .wire({ inputs: Object.fromEntries(inputs), output: key, config, retry, timeoutMs });
    // Reading `configured` throws if a required config is missing.
    return wired.configured && providerRule(wired);
  });
}

/** The key on the single unnamed edge into a node, as a list. */
function readSingleEdge({ node, place, edges }: Linked, { links, faults }: ReadContext): AnyKey[] {
  const needs = `The ${node.kind} node "${node.key}" takes one edge, with no "input"`;
  for (const [input, edge] of edges) {
    if (input !== undefined) faults.add(pathTo(links.edges[edge], "input"), needs);
  }
  if (edges.size === 0) {
    faults.add(["nodes", place], `${needs}; it has none. Name the key that it reads in "from"`);
  }
  return Array.from(edges.values(), (edge) => links.source(edge));
}

/** The rule of a node, or `undefined` after adding what is wrong with it to `faults`. */
export function readNode(linked: Linked, context: ReadContext): Rule | undefined {
  const { node, place, key, edges } = linked;
  const { links, codecs, faults } = context;
  switch (node.kind) {
    case "provider":
      return readProvider(linked, node, context);
    case "parameter": {
      for (const edge of edges.values()) {
        faults.add(
          pathTo(links.edges[edge], "to"),
          `"${node.key}" is a parameter, so no edge can lead to it`,
        );
      }
      const set = node.value === undefined
        ? undefined
        : faults.at(["nodes", place, "value"], () => ({ value: fromJson(node.value, { codecs }) }));
      return parameterRule(key, set);
    }
    case "each":
    case "alias":
    case "try":
      return { kind: node.kind, key, reads: readSingleEdge(linked, context) };
    case "collect": {
      const reads = readSingleEdge(linked, context);
      const over = links.find(node.over, ["nodes", place, "over"]);
      if (over && over.node.kind !== "each") {
        faults.add(["nodes", place, "over"], `"${node.over}" is no axis: its kind must be "each"`);
      }
      return over && { kind: "collect", key, reads, over: over.key };
    }
    default:
      return node satisfies never;
  }
}
