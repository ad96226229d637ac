import { documentSchema, type WrittenDocument } from "../../schema/document.ts";
import { Codecs } from "../cache/codec.ts";
import { collectFault, targetFault } from "../graph/check.ts";
import { CycleError, GraphError } from "../graph/errors.ts";
import { buildGraph, type Graph } from "../graph/graph.ts";
import { checksAlike } from "../graph/keywords.ts";
import { hasDefault, issuesNow } from "../graph/parameters.ts";
import { internalsOf, Pipeline, type PipelineOptions } from "../pipeline/pipeline.ts";
import type { Declaration, Rule } from "../graph/rule.ts";
import type { RuleBook } from "../graph/rule_book.ts";
import { jsonSchemaOf } from "../graph/schema.ts";
import { validateWithSchema } from "../graph/validate.ts";
import { parseShape } from "../input/shape.ts";
import { Faults } from "./faults.ts";
import { compileJsonSchema } from "./json_schema.ts";
import { type Linked, Links } from "./links.ts";
import { readNode, unknownCode } from "./read_node.ts";
import { Registry } from "./registry.ts";

function declarationOf(
  { node, place, key, edges }: Linked,
  faults: Faults,
): Declaration {
  const jsonSchema = node.kind === "parameter" ? structuredClone(node.schema) : undefined;
  const schema = jsonSchema &&
    faults.at(["nodes", place, "schema"], () => compileJsonSchema(jsonSchema));
  const mirrorsKey = schema !== undefined && key.schema !== undefined &&
    checksAlike(jsonSchema, jsonSchemaOf(key.schema));
  const needsKey = node.kind === "parameter" ? node.needsKey : undefined;
  if (needsKey && key.schema === undefined) {
    faults.add(
      ["nodes", place, "needsKey"],
      `"${key.name}" is checked or converted by code that is not deployed: list its key in ` +
        'new Registry(providers, { keys }), or remove "needsKey" to go by "schema" alone',
    );
  }
  const { description } = node;
  return { place, edgePlaces: edges, description, jsonSchema, schema, mirrorsKey, needsKey };
}

/** Reports a value or a default that would fail validation in every run. */
function checkValues(
  rule: Rule,
  declared: Declaration,
  { validate = validateWithSchema, faults }: PipelineOptions & { faults: Faults },
): void {
  function check(value: unknown, ...field: string[]): void {
    const issues = issuesNow(rule.key, value, { declared, validate });
    faults.addAll(["nodes", declared.place, ...field], issues);
  }
  if (rule.kind === "parameter" && rule.set) check(rule.set.value, "value");
  if (declared.schema && hasDefault(declared)) {
    check(structuredClone(declared.jsonSchema!.default), "schema", "default");
  }
}

/** Checks every node, not only what the outputs need, since a run may name any as its target. */
function checkGraph(document: WrittenDocument, book: RuleBook, links: Links): void {
  const faults = new Faults();
  const placeOf = (name: string): number => links.nodes.get(name)!.place;
  let graph: Graph;
  try {
    graph = buildGraph(book, Array.from(links.nodes.values(), ({ key }) => key));
  } catch (error) {
    if (!(error instanceof GraphError)) throw error;
    faults.add(["nodes", placeOf(error.key!)], error.message);
    return faults.report();
  }
  if (graph.cycle) {
    const next = new Map(graph.cycle.slice(1).map((to, step) => [graph.cycle![step], to]));
    const edge = links.edges.findLast(({ from, to }) => next.get(from) === to)!;
    faults.add(edge.path, `There is a cycle: ${new CycleError(graph.cycle).message}`);
    faults.report();
  }
  for (const node of graph.mapped) {
    const fault = collectFault(node, graph);
    if (fault) faults.add(["nodes", placeOf(node.key.name), "over"], fault);
  }
  document.outputs.forEach((name, place) => {
    const fault = targetFault(graph.byName.get(name)!, graph);
    if (fault) faults.add(["outputs", place], fault);
  });
  faults.report();
}

/**
 * Makes a pipeline from a document, with the code of `registry`.
 *
 * @throws {ValidationError} With a pointer to every mistake that it found.
 *
 * @example A pipeline with no code of its own
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { fromDocument, Registry } from "@edgeline/edgeline";
 *
 * const pipeline = fromDocument({
 *   format: 1,
 *   nodes: [
 *     { key: "Net", kind: "parameter", value: 100 },
 *     { key: "Gross", kind: "provider", provider: "expr@1", config: { expr: "net * 1.2" },
 *       inputs: { net: "Net" } },
 *   ],
 *   outputs: ["Gross"],
 * }, new Registry());
 * assertEquals(await pipeline.compute(pipeline.key("Gross")), 120);
 * ```
 */
export function fromDocument(
  source: unknown,
  registry: Registry = new Registry(),
  options: PipelineOptions = {},
): Pipeline {
  if (!(registry instanceof Registry)) {
    throw new GraphError("The second argument of fromDocument() must be new Registry(providers)");
  }
  const document = parseShape(documentSchema, source, "Invalid document");
  const codecs = new Codecs([...registry.codecs, ...options.codecs ?? []]);
  const pipeline = new Pipeline([], { ...options, codecs: codecs.custom });
  const { book, add } = internalsOf(pipeline);
  const faults = new Faults();
  const links = new Links(document, registry, faults);
  const rules = Array.from(links.nodes, ([name, linked]) => {
    const declared = declarationOf(linked, faults);
    book.declarations.set(name, declared);
    const rule = readNode(linked, { links, registry, codecs, faults });
    if (rule?.kind === "parameter") checkValues(rule, declared, { ...options, faults });
    return rule;
  });
  const outputs = new Set<string>();
  document.outputs.forEach((name, place) => {
    if (outputs.has(name)) faults.add(["outputs", place], `"${name}" is listed twice`);
    else links.find(name, ["outputs", place]);
    outputs.add(name);
  });
  const decorators = (document.decorators ?? []).map((id, place) => {
    const known = registry.decorators;
    if (!known.has(id)) {
      faults.add(
        ["decorators", place],
        unknownCode("decorator", id, { known: known.keys(), faults }),
      );
    }
    return known.get(id);
  });
  faults.report();

  for (const rule of rules) add(rule!);
  for (const decorator of decorators.reverse()) pipeline.decorate(decorator!);
  book.about = { description: document.description, scheduler: document.scheduler };
  checkGraph(document, book, links);
  return pipeline;
}
