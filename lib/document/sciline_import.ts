/**
 * Imports a sciline graph by translating it into a document, so that it passes the same checks. The
 * pointers of their issues are then mapped back to the graph.
 *
 * @module
 */
import type { DocumentEdge, DocumentNode } from "../../schema/document.ts";
import { Codecs } from "../cache/codec.ts";
import { pointerTo, ValidationError } from "../errors.ts";
import { GraphError } from "../graph/errors.ts";
import type { Pipeline, PipelineOptions } from "../pipeline/pipeline.ts";
import { Faults } from "./faults.ts";
import { fromDocument } from "./from_document.ts";
import { Binder, pairArguments, type ScilineBindings } from "./sciline_bindings.ts";
import {
  INVALID,
  parseSciline,
  readCalls,
  type ScilineCall,
  type ScilineValue,
} from "./sciline_calls.ts";
import { OWN_MODULE } from "./sciline_format.ts";
import { writtenConfig } from "./to_document.ts";

type OwnKind = Exclude<DocumentNode["kind"], "parameter" | "provider" | "try">;

/** For each kind that `toSciline` writes as a call, the node's field that is a keyword argument. */
const KEYWORDS: Record<OwnKind, string | undefined> = {
  each: undefined,
  collect: "over",
  alias: undefined,
};
const OWN_KINDS = Object.keys(KEYWORDS) as OwnKind[];

/** A key as a node of a document, and the edges into it in the order of its call's arguments. */
interface Translation {
  readonly node: DocumentNode;
  readonly edges: readonly DocumentEdge[];
}

function translateOwn(key: string, kind: OwnKind, call: ScilineCall): Translation {
  const names = call.args.map(({ name }) => name).join();
  const keyword = KEYWORDS[kind];
  if (names !== (keyword ? `0,${keyword}` : "0")) {
    const also = keyword ? ` and the keyword "${keyword}"` : "";
    throw new GraphError(`${call.node.function} takes one positional argument${also}`);
  }
  const [from, named] = call.args;
  return {
    node: { key, kind, ...(keyword && { [keyword]: named.key }) } as DocumentNode,
    edges: [{ from: from.key, to: key }],
  };
}

function translate({ key, call }: ScilineValue, binder: Binder, codecs: Codecs): Translation {
  if (call === undefined) return { node: { key, kind: "parameter" }, edges: [] };
  const kind = OWN_KINDS.find((kind) => call.node.function === OWN_MODULE + kind);
  if (kind !== undefined) return translateOwn(key, kind, call);
  const binding = binder.find(call.node);
  const { provider } = binding;
  const inputs = pairArguments({ ...call, result: key }, binding);
  // An Edgeline export is authoritative: if it has no config, the node has none.
  const config = call.node.config !== undefined || call.node.function === provider.id
    ? { config: call.node.config }
    : writtenConfig(provider, codecs);
  return {
    node: { key, kind: "provider", provider: provider.id, ...config },
    edges: call.args.map((arg, place) => ({ from: arg.key, to: key, input: inputs[place] })),
  };
}

/**
 * Makes a pipeline from the JSON of sciline's `TaskGraph.serialize()`, or of `toSciline`.
 *
 * A function is bound to the provider of its name, `wet_days` to `wetDays`, unless `bindings`
 * is an object that says otherwise. Keys are named by their labels. The format holds no
 * values, so every input is a parameter that is still to be set.
 *
 * @throws {ValidationError} With a pointer into the graph for every mistake that it found.
 *
 * @example Binding a Python function
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { fromSciline, key, provider } from "@edgeline/edgeline";
 *
 * const [X, Y] = [key<number>("X"), key<number>("Y")];
 * const double = provider({ name: "double", inputs: { x: X }, output: Y, run: ({ x }) => x * 2 });
 * const pipeline = fromSciline({
 *   directed: true,
 *   multigraph: false,
 *   nodes: [
 *     { id: "0", kind: "data", label: "X", type: "m.X" },
 *     { id: "1", kind: "function", label: "twice", function: "m.twice", args: ["3"], kwargs: {} },
 *     { id: "2", kind: "data", label: "Y", type: "m.Y" },
 *   ],
 *   edges: [{ id: "3", source: "0", target: "1" }, { id: "4", source: "1", target: "2" }],
 * }, { twice: double });
 * assertEquals(await pipeline.set(X, 21).compute(Y), 42);
 * ```
 */
export function fromSciline(
  source: unknown,
  bindings: ScilineBindings,
  options: PipelineOptions = {},
): Pipeline {
  const binder = new Binder(bindings);
  const codecs = new Codecs([...binder.registry.codecs, ...options.codecs ?? []]);
  const graph = parseSciline(source);
  const faults = new Faults();
  const data = readCalls(graph, faults);
  const placeOf = ({ call, place }: ScilineValue): number => call?.place ?? place;
  const parts = data.map((datum) =>
    faults.at(["nodes", placeOf(datum)], () => translate(datum, binder, codecs))!
  );
  faults.report(INVALID);

  const edges = parts.flatMap(({ edges }) => edges);
  const read = new Set(edges.map(({ from }) => from));
  const ends = data.filter(({ key }) => !read.has(key));
  // A graph with no sink has a cycle, and that is the error to report.
  const outputs = ends.length > 0 ? ends : [data[0]];
  function locate(pointer: string): string {
    const [, list, index, field, ...rest] = pointer.split("/");
    if (list === "outputs") return pointerTo("nodes", outputs[+index].place);
    if (list === "edges") return pointerTo(...edgePaths[+index] ?? []);
    if (list !== "nodes" || data[+index] === undefined) return pointer;
    if (field === "key") return pointerTo("nodes", data[+index].place, "label");
    const node = pointerTo("nodes", placeOf(data[+index]));
    return field === "config" ? [node, field, ...rest].join("/") : node;
  }
  const edgePaths = parts.flatMap(({ edges }, place) =>
    edges.map((_, arg) => data[place].call!.args[arg].path)
  );

  const document = {
    format: 1,
    decorators: graph.decorators,
    nodes: parts.map(({ node }) => node),
    edges,
    outputs: outputs.map(({ key }) => key),
  };
  try {
    return fromDocument(document, binder.registry, options);
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    const issues = error.issues.map(({ pointer, detail }) => ({
      pointer: locate(pointer),
      // A second pointer in the text would lead into the document.
      detail: detail.replace(/\/nodes\/\d+(?= has it too$)|(?<=fed by )\/edges\/\d+$/, locate),
    }));
    throw new ValidationError(INVALID, issues);
  }
}
