// deno-lint-ignore-file jsx-key -- keys mean nothing on the server
/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { Child } from "hono/jsx";
import type { DocumentNode } from "../../schema/document.ts";
import { allEdges } from "../../lib/document/edges.ts";
import type { NodeState } from "../../lib/draw/svg.ts";
import { lastResults } from "../../lib/engine/mod.ts";
import type { RunRecord } from "../../lib/runs/run_record.ts";
import type { StoredPipeline } from "../../lib/pipelines/stored_pipeline.ts";
import type { AppContext } from "../env.ts";
import { isPassword, type Params } from "./fields.ts";
import { wasStopped } from "./graph.tsx";
import { Badge, Facts } from "./parts.tsx";
import { Code, Value } from "./value.tsx";
import { count, cut, duration } from "./words.ts";

const MAX_LINKS = 30;
/** A longer result is shown as the start of its text, unparsed. */
const MAX_PARSED_LENGTH = 4_000_000;

/** The node to describe, with its context. */
export interface Inspection {
  readonly stored: StoredPipeline;
  readonly node: DocumentNode;
  /** The run being shown. */
  readonly run?: RunRecord;
  /** The parameters of that run. */
  readonly given: Params;
  /** The node's state in that run. */
  readonly state?: NodeState;
  /** The link that selects a node, or none. */
  href(key?: string): string;
}

/** Redacts a cached result, which may contain text that became a secret after it was stored. */
function readResult(c: AppContext, stored: string): unknown {
  const text = c.var.service.redact(stored);
  try {
    return text.length > MAX_PARSED_LENGTH ? text : JSON.parse(text);
  } catch {
    // Redaction replaced a number, so the text is no longer JSON.
    return text;
  }
}

async function valueOf(
  c: AppContext,
  { stored, node, run, given }: Inspection,
): Promise<[title: string, values: unknown[], why?: string]> {
  const { key } = node;
  if ("schema" in node && isPassword(node.schema)) return ["Value", [], "A password is not shown."];
  if (given.has(key)) return ["Value given to the run", [given.get(key)]];
  if (run && Object.hasOwn(run.outputs, key)) return ["Value in this run", [run.outputs[key]]];
  switch (node.kind) {
    case "parameter":
      if (node.value !== undefined) return ["Stored value", [node.value]];
      if (node.schema?.default !== undefined) return ["Default", [node.schema.default]];
      return ["Value", [], "The document holds none."];
    case "each":
    case "collect":
    case "alias":
      return ["Value", [], "It passes on values from its input."];
    case "try":
      return ["Value", [], "It passes on each value of its input, or the failure above it."];
    case "provider": {
      const { cache } = c.var.service;
      const { tasks = 0, texts = [] } = await lastResults(cache, stored.name, key) ?? {};
      return [
        tasks > 1
          ? `Last computed values: ${texts.length} of ${count(tasks)}`
          : "Last computed value",
        texts.map((text) => readResult(c, text)),
        "The cache has none. A run that executes this node leaves one.",
      ];
    }
  }
}

/** Describes a node: its provider, inputs and config, its part in a run, and its value. */
export async function inspect(c: AppContext, inspection: Inspection): Promise<Child> {
  const { stored, node, run, state, href } = inspection;
  const [title, values, why] = await valueOf(c, inspection);
  const report = run?.nodes.find(({ key }) => key === node.key);
  const isStopped = run && report && wasStopped(report, run);
  const links = (ends: readonly [key: string, input?: string][]): Child =>
    ends.length > 0 && (
      <>
        {ends.slice(0, MAX_LINKS).map(([key, input]) => (
          <div>
            <a href={href(key)} data-node="">{key}</a> {input && <small>as {input}</small>}
          </div>
        ))}
        {ends.length > MAX_LINKS && <small>and {count(ends.length - MAX_LINKS)} more</small>}
      </>
    );
  const edges = allEdges(stored.document);
  const source = node.kind === "provider"
    ? stored.pipeline.getProvider(stored.pipeline.key(node.key))
    : undefined;
  const about = node.description ??
    (source?.kind === "function" ? source.provider.code.description : undefined);
  const facts: Record<string, Child> = {
    Provider: node.kind === "provider" && <code>{node.provider}</code>,
    Kind: node.kind === "collect"
      ? `collect over ${node.over}`
      : node.kind !== "provider" && node.kind,
    About: about && cut(about, 500),
    Reason: state?.state === "unneeded" && !report
      ? "Nothing that ran reads it"
      : report?.executed
      ? report.reason
      : undefined,
    Time: !!report?.executed && !isStopped && duration(report.ms),
    Tasks: report && report.tasks !== 1 && `${count(report.tasks)}, ${count(report.cached)} cached`,
    Reads: links(edges.filter(({ to }) => to === node.key).map((edge) => [edge.from, edge.input])),
    "Read by": links(edges.filter(({ from }) => from === node.key).map(({ to }) => [to])),
    Config: "config" in node && <Code value={node.config} />,
    Schema: "schema" in node && !isPassword(node.schema) && <Code value={node.schema} />,
  };
  return (
    <>
      <header>
        <h2>{node.key}</h2>
        {state
          ? <Badge state={state.state} />
          : isStopped && <Badge state="unneeded">stopped</Badge>}
        <a href={href()} data-node="" id="close">Close</a>
      </header>
      <Facts of={facts} />
      <div class="values">
        <h3>{title}</h3>
        {values.length > 0
          ? values.map((value) => <Value value={value} />)
          : <p class="foot">{why}</p>}
      </div>
    </>
  );
}
