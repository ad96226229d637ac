import {
  type DocumentNode,
  documentSchema,
  type PipelineDocument,
  type SchedulerName,
} from "../../schema/document.ts";
import type { Codecs } from "../cache/codec.ts";
import { encode } from "../cache/json_value.ts";
import { GraphError } from "../graph/errors.ts";
import { edgesOf, type Graph, type GraphNode } from "../graph/graph.ts";
import type { AnyKey } from "../graph/key.ts";
import { internalsOf, type Pipeline } from "../pipeline/pipeline.ts";
import type { AnyProvider } from "../graph/provider.ts";
import type { ProviderCode } from "../graph/provider_code.ts";
import type { Declaration } from "../graph/rule.ts";
import { type JsonSchema, jsonSchemaOf, outdoesJsonSchema } from "../graph/schema.ts";
import { concreteTargets, type Targets } from "../graph/targets.ts";
import { parseShape } from "../input/shape.ts";
import { compileJsonSchema } from "./json_schema.ts";
import { isSameCode, nameClash } from "./registry.ts";

/** What a document says about itself. */
export interface DocumentOptions {
  /** What the pipeline is for. */
  readonly description?: string;
  /** The scheduler of runs that name none. */
  readonly scheduler?: SchedulerName;
}

/** A schema that would not be fully enforced is left out; the registry's key still checks it. */
function enforceableSchemaOf(key: AnyKey): JsonSchema | undefined {
  const schema = jsonSchemaOf(key.schema);
  try {
    return schema && compileJsonSchema(schema).warnings.length === 0 ? schema : undefined;
  } catch {
    return undefined;
  }
}

function written(value: unknown, place: { what: string; key: AnyKey; codecs: Codecs }): unknown {
  const { what, key: { name }, codecs } = place;
  const { tree, fault } = encode(value, { codecs });
  if (fault === undefined) return tree;
  throw new GraphError(`Cannot write the ${what} of "${name}" as JSON: ${fault.message}`, {
    key: name,
  });
}

/** The `config` field of a provider's node, if it has one. */
export function writtenConfig(provider: AnyProvider, codecs: Codecs): { config?: unknown } {
  const { config, output: key } = provider;
  return config === undefined ? {} : { config: written(config, { what: "config", key, codecs }) };
}

/** The names of the keys, and of the generic keys, that any registry of a graph's providers knows. */
function mentionedIn({ nodes }: Graph): Set<string> {
  const codes = new Set(
    nodes.flatMap(({ rule }) => rule.kind === "provider" ? rule.provider.code : []),
  );
  const keys = [...codes].flatMap(({ inputs, output }) => [...Object.values(inputs), output]);
  return new Set(keys.filter(({ schema }) => schema).map((key) => (key.generic ?? key).name));
}

/** What a document says of a parameter that comes from code. */
function declare(
  key: AnyKey,
  mentioned: Set<string>,
): Pick<Declaration, "jsonSchema" | "needsKey"> {
  const jsonSchema = enforceableSchemaOf(key);
  if (key.schema === undefined || mentioned.has((key.generic ?? key).name)) return { jsonSchema };
  return {
    jsonSchema,
    needsKey: jsonSchema === undefined || outdoesJsonSchema(key.schema) || undefined,
  };
}

function nodeOf(
  { key, rule }: GraphNode,
  { graph, codecs, mentioned }: { graph: Graph; codecs: Codecs; mentioned: Set<string> },
): DocumentNode {
  const declared = graph.declarations.get(key.name);
  const description = declared?.description;
  const node = {
    key: key.name,
    kind: rule.kind,
    ...(description !== undefined && { description }),
  };
  switch (rule.kind) {
    case "parameter": {
      const { jsonSchema, needsKey } = declared ?? declare(key, mentioned);
      const schema = jsonSchema && { schema: structuredClone(jsonSchema) };
      const value = rule.set && { value: written(rule.set.value, { what: "value", key, codecs }) };
      return {
        ...node,
        kind: rule.kind,
        ...schema,
        ...value,
        ...(needsKey !== undefined && { needsKey }),
      };
    }
    case "provider": {
      const config = writtenConfig(rule.provider, codecs);
      const policies = Object.entries(rule.provider.policies ?? {})
        .filter(([, value]) => value !== undefined)
        .map(([what, value]) => [what, written(value, { what, key, codecs })]);
      const provider = rule.provider.id;
      return { ...node, kind: rule.kind, provider, ...config, ...Object.fromEntries(policies) };
    }
    case "collect":
      return { ...node, kind: rule.kind, over: rule.over.name };
    case "each":
    case "alias":
    case "try":
      return { ...node, kind: rule.kind };
  }
}

function checkNames(graph: Graph): void {
  const byId = new Map<string, ProviderCode>();
  for (const { rule } of graph.nodes) {
    if (rule.kind !== "provider") continue;
    const { code } = rule.provider;
    if (!isSameCode(byId.get(code.id) ?? code, code)) throw nameClash("provider", code.id);
    byId.set(code.id, code);
  }
}

/** Items that came from a document keep their order. The rest follow in topological order. */
function inPlace<T>(items: T[], placeOf: (item: T) => number | undefined): T[] {
  const last = Number.MAX_SAFE_INTEGER;
  return items.sort((a, b) => (placeOf(a) ?? last) - (placeOf(b) ?? last));
}

/**
 * Writes what some targets need as a document, with generics filled in. A key
 * that nothing gives becomes a parameter. Hooks and a custom `validate` are not stored.
 *
 * @throws {GraphError} For a graph that cannot run, or a value that cannot be encoded as JSON.
 * @throws {ValidationError} For what the format cannot hold: no targets, or too long a name.
 */
export function toDocument(
  pipeline: Pipeline,
  targets: Targets,
  options: DocumentOptions = {},
): PipelineDocument {
  const { book, planner } = internalsOf(pipeline);
  const { graph, codecs, decorators } = planner().program(concreteTargets(targets));
  checkNames(graph);
  const { declarations } = graph;
  const { description, scheduler } = { ...book.about as DocumentOptions, ...options };
  const mentioned = mentionedIn(graph);
  const nodes = graph.nodes.map((node) => nodeOf(node, { graph, codecs, mentioned }));
  const edges = graph.nodes.flatMap(edgesOf);
  const document: PipelineDocument = {
    format: 1,
    ...(description !== undefined && { description }),
    ...(scheduler !== undefined && { scheduler }),
    ...(decorators.length > 0 && { decorators: decorators.map(({ id }) => id) }),
    nodes: inPlace(nodes, ({ key }) => declarations.get(key)?.place),
    edges: inPlace(edges, ({ to, input }) => declarations.get(to)?.edgePlaces.get(input)),
    outputs: [...new Set(graph.targets.map(({ key }) => key.name))],
  };
  // The format has limits that the library lacks, such as the length of a name.
  parseShape(documentSchema, document, "Cannot write a document that could be read back");
  return document;
}
