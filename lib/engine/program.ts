import type { Codecs } from "../cache/codec.ts";
import type { CodeVersion } from "../graph/code_version.ts";
import type { Decorator } from "../graph/decorator.ts";
import { GraphError } from "../graph/errors.ts";
import { type Graph, type GraphNode, inputNames } from "../graph/graph.ts";
import { retryPolicyOf } from "../graph/policies.ts";
import type { AnyProvider, Configured } from "../graph/provider.ts";
import type { InputKeys, ProviderCode, RunFunction } from "../graph/provider_code.ts";
import type { Validator } from "../graph/validate.ts";
import { caughtNodes } from "./failure.ts";
import { kindOf } from "./node_kinds.ts";

const NONE_CAUGHT: ReadonlySet<string> = new Set();

/** What a pipeline adds to its graph. */
export interface ProgramSettings {
  /** They wrap every provider, the first outermost. */
  readonly decorators: readonly Decorator[];
  /** The codecs of classes. */
  readonly codecs: Codecs;
  /** What cache keys know of the user's code, besides source texts. */
  readonly codeVersion?: CodeVersion;
  /** Checks what providers return, if that was asked for. */
  readonly checkOutput?: Validator;
  /** Code that the cache cannot tell from other code of the same pipeline. */
  readonly twins: WeakSet<object>;
}

/** A provider node, ready to call. It has few fields, since a large graph makes many. */
export class ProviderCall {
  /** Its provider. */
  readonly provider: AnyProvider;
  /** Its function inside the decorators. */
  readonly run: RunFunction;
  /** The names of its inputs, in the order of the node's. */
  readonly names: readonly string[];
  /** Its config and cache policy. */
  readonly configured: Configured;

  /** It parses the provider's config, if that has not happened yet. */
  constructor(
    provider: AnyProvider,
    run: RunFunction,
    names: readonly string[],
    configured: Configured = provider.configured,
  ) {
    this.provider = provider;
    this.run = run;
    this.names = names;
    this.configured = configured;
  }

  /** The same call, with results that are not cached. */
  uncached(): ProviderCall {
    const { provider, run, names, configured } = this;
    return new ProviderCall(provider, run, names, { ...configured, cache: false });
  }

  /** The provider's code. */
  get code(): ProviderCode {
    return this.provider.code;
  }

  /** Its input keys. Spreading them makes an object of the right shape for their values. */
  get shape(): InputKeys {
    return this.provider.inputs;
  }

  /** The retries and the timeout: the node's, or else the provider's. */
  get policies(): Pick<ProviderCode, "retry" | "timeoutMs"> {
    const { code, policies } = this.provider;
    if (policies === undefined) return code;
    const own = retryPolicyOf(policies.retry);
    return {
      retry: own ? { ...own, when: own.when ?? code.retry?.when } : code.retry,
      timeoutMs: policies.timeoutMs ?? code.timeoutMs,
    };
  }
}

/** A checked graph with what every run of it needs, worked out once. */
export interface Program extends ProgramSettings {
  /** The graph. */
  readonly graph: Graph;
  /** The calls, by node index. */
  readonly calls: readonly (ProviderCall | undefined)[];
  /** How many nodes have a call. */
  readonly providerNodes: number;
  /** The last node that reads each node; -1 for a target. */
  readonly lastReaders: Int32Array;
  /** Whether all its nodes are of plain kinds, and it has no provider with retries or a timeout. */
  readonly isPlain: boolean;
  /** The keys of the nodes whose failures a `try` node catches. */
  readonly caught: ReadonlySet<string>;
}

function decorated(code: ProviderCode, decorators: readonly Decorator[]): RunFunction {
  const { id, name, version } = code;
  return decorators.reduceRight((inner, decorator) => {
    const run = decorator.wrap(inner, { id, name, version });
    if (typeof run === "function") return run;
    throw new GraphError(`The decorator ${decorator.id} must return a function from "wrap"`);
  }, code.run);
}

/** Prepares a checked graph to run. */
export function compile(graph: Graph, settings: ProgramSettings): Program {
  const lastReaders = new Int32Array(graph.nodes.length);
  let providerNodes = 0;
  let names: readonly string[] = [];
  let isPlain = true;
  const calls = graph.nodes.map((node: GraphNode): ProviderCall | undefined => {
    for (const input of node.inputs) lastReaders[input] = node.index;
    if (node.rule.kind !== "provider") return void (isPlain &&= kindOf(node).isPlain);
    providerNodes++;
    const { code } = node.rule.provider;
    const run = settings.decorators.length === 0 ? code.run : decorated(code, settings.decorators);
    const own = inputNames(node);
    // Neighbours mostly have the same names, and a large graph then holds one list of them.
    if (own.length !== names.length || own.some((name, at) => name !== names[at])) names = own;
    const call = new ProviderCall(node.rule.provider, run, names);
    if ((call.policies.retry ?? call.policies.timeoutMs) !== undefined) isPlain = false;
    return call;
  });
  for (const { index } of graph.targets) lastReaders[index] = -1;
  const caught = isPlain ? NONE_CAUGHT : caughtNodes(graph);
  return { ...settings, graph, calls, providerNodes, lastReaders, isPlain, caught };
}
