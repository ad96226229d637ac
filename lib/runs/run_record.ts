/**
 * A run as callers see it, and its conversion to and from a row.
 *
 * @module
 */
import type { RunStatus } from "../../schema/requests.ts";
import { byteLength } from "../cache/digest.ts";
import { encode } from "../cache/json_value.ts";
import { EdgelineError, type Issue, ValidationError } from "../errors.ts";
import { LimitError } from "../limits.ts";
import {
  type Element,
  NodeError,
  type NodeReport,
  ProviderError,
  type RunSummary,
  type Warning,
} from "../engine/mod.ts";
import { containsSecret, redact, redactJson } from "../secrets.ts";
import { pack, type Packed, unpack } from "../store/bundle.ts";
import { fromJsonColumn } from "../store/query.ts";
import {
  chunksOfOwner,
  findRun,
  type FoundRun,
  type ProgressColumns,
  runOwner,
  type RunSummaryRow,
} from "../store/run_queries.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../context/context.ts";
import { clip, clipIssues, ServiceError } from "../context/errors.ts";
import type { RunChoices } from "./validate_run.ts";
import { isoTime } from "../context/page.ts";

const OUTPUT = "output ";
const NODES_IN_PROGRESS = 1_000;

/** Why a run failed. */
export interface RunError {
  /**
   * `node`: a provider threw, or a value was of no use. `limit`: it grew past a
   * limit. `invalid`: it no longer fits the deployed code. `abandoned`: its
   * workers kept dying. `unavailable`: something that it needs did not work.
   * `internal`: a fault of Edgeline's, which is in the log.
   */
  code: "node" | "limit" | "invalid" | "abandoned" | "unavailable" | "internal";
  /** What happened. */
  message: string;
  /** The key at which it failed. */
  node?: string;
  /** `name@version` of the provider that threw. */
  provider?: string;
  /** Which element failed, for a node on an axis. */
  element?: Element;
  /** The limit that it passed. */
  limit?: string;
  /** The places at fault. */
  errors?: Issue[];
}

/** A run in a list. */
export interface RunListing extends RunChoices {
  /** Ids sort by time. */
  id: string;
  /** The pipeline's name. */
  pipeline: string;
  /** The version that it is pinned to. */
  version: number;
  /** Its state. */
  status: RunStatus;
  /** Provider calls, in its latest attempt. */
  executed: number;
  /** Tasks that the cache answered, in its latest attempt. */
  cached: number;
  /** Why it failed. */
  error?: RunError;
  /** The trigger that started it. */
  trigger?: string;
  /** The id of the delivery that started it. */
  delivery?: string;
  /** The sender's own id for that delivery. */
  senderId?: string;
  /** The run that it repeats. */
  replayOf?: string;
  /** How often a worker has taken it. */
  attempts: number;
  /** When it was accepted. */
  createdAt: string;
  /** When a worker first took it. */
  startedAt?: string;
  /** When it ended. */
  finishedAt?: string;
}

/** The outputs and the report of a run. */
export interface RunContent {
  /** The targets' values by key, encoded as JSON. Empty unless it succeeded. */
  outputs: Record<string, unknown>;
  /** One entry for each provider node that it touched. */
  nodes: NodeReport[];
  /** What went wrong without stopping it. */
  warnings?: Warning[];
}

/** A run. */
export interface RunRecord extends RunListing, RunContent {
  /** The state of its trigger's callback. */
  callback?: { status: "pending" | "delivered" | "failed"; attempts: number; error?: string };
}

/** Whether nothing more will happen to a run. */
export function hasEnded({ status }: { status: RunStatus }): boolean {
  return status !== "queued" && status !== "running";
}

/** A row as an item of a list. */
export function listingOf(row: RunSummaryRow): RunListing {
  const { id, pipeline, version, status, executed, cached, attempts } = row;
  return {
    id,
    pipeline,
    version,
    status,
    executed,
    cached,
    ...(row.error !== null && { error: JSON.parse(row.error) }),
    ...JSON.parse(row.options) as RunChoices,
    ...(row.trigger !== null && { trigger: row.trigger }),
    ...(row.deliveryId !== null && { delivery: row.deliveryId }),
    ...(row.senderId !== null && { senderId: JSON.parse(row.senderId) }),
    ...(row.replayOf !== null && { replayOf: row.replayOf }),
    attempts,
    createdAt: isoTime(row.createdAt),
    ...(row.startedAt !== null && { startedAt: isoTime(row.startedAt) }),
    ...(row.finishedAt !== null && { finishedAt: isoTime(row.finishedAt) }),
  };
}

/** A node that was still running when its run ended counts as cancelled. */
function settled(node: NodeReport): NodeReport {
  return node.status === "running" ? { ...node, status: "cancelled" } : node;
}

/** Combines a row with the run's outputs and report. */
export function recordOf(
  row: RunSummaryRow,
  content: RunContent = { outputs: {}, nodes: [] },
): RunRecord {
  const { id, pipeline, version, status, executed, ...rest } = listingOf(row);
  const { outputs, nodes, warnings } = content;
  return {
    id,
    pipeline,
    version,
    status,
    outputs,
    executed,
    nodes: hasEnded(row) ? nodes.map(settled) : nodes,
    ...(warnings && { warnings }),
    ...rest,
  };
}

/** The counts that a row keeps of a report. */
export function countsOf({ executed, nodes }: RunSummary): { executed: number; cached: number } {
  return { executed, cached: nodes.reduce((sum, node) => sum + node.cached, 0) };
}

/** What a row keeps of a run that has not finished. */
export function progressOf(summary: RunSummary): ProgressColumns {
  const nodes = { name: "nodes", value: summary.nodes.slice(-NODES_IN_PROGRESS) };
  return { ...countsOf(summary), result: JSON.stringify([nodes]) };
}

/** The targets' values as JSON, with no secret in them. */
export interface Outputs {
  /** By key. */
  readonly trees: Record<string, unknown>;
  /** Their texts, by key. */
  readonly texts: readonly (readonly [string, string])[];
}

/** The outputs of a run that has none. */
export const NO_OUTPUTS: Outputs = { trees: {}, texts: [] };

/**
 * Encodes the values of a run's targets as JSON.
 *
 * @throws {NodeError} For a value that cannot be encoded.
 * @throws {LimitError} If they are too large.
 */
export function encodeOutputs(
  values: Readonly<Record<string, unknown>>,
  { codecs, limits, secrets }: Context,
): Outputs {
  const max = limits.outputBytes;
  let bytes = 0;
  const encoded = Object.entries(values).map(([key, value]): [string, unknown, string] => {
    const { tree, fault } = encode(value, { codecs, maxBytes: max, plainObjects: true });
    if (fault && !(fault instanceof LimitError)) {
      const message = `The output "${key}" cannot be sent as JSON: ${fault.message}`;
      throw new NodeError(message, { key, element: {} });
    }
    const text = fault ? "" : JSON.stringify(tree);
    if (fault || (bytes += byteLength(text)) > max) {
      throw new LimitError(`The outputs are too large at "${key}"`, { limit: "outputBytes", max });
    }
    if (!containsSecret(text, secrets)) return [key, tree, text];
    const redacted = redactJson(tree, secrets);
    return [key, redacted, JSON.stringify(redacted)];
  });
  return {
    trees: Object.fromEntries(encoded.map(([key, tree]) => [key, tree])),
    texts: encoded.map(([key, , text]) => [key, text]),
  };
}

/** Packs a run's outputs and report for storing. */
export function packResult({ nodes, warnings }: RunSummary, outputs: Outputs): Packed {
  return pack([
    ["nodes", JSON.stringify(nodes)],
    ...warnings ? [["warnings", JSON.stringify(warnings)] as const] : [],
    ...outputs.texts.map(([key, text]) => [OUTPUT + key, text] as const),
  ]);
}

function placeOf(error: EdgelineError): Omit<RunError, "message"> {
  if (error instanceof LimitError) return { code: "limit", limit: error.limit };
  if (error instanceof ValidationError || (error instanceof ServiceError && error.issues)) {
    return { code: "invalid", errors: [...error.issues!] };
  }
  if (!(error instanceof NodeError)) return { code: "unavailable" };
  return {
    code: "node",
    node: error.key,
    ...(error instanceof ProviderError && { provider: error.provider }),
    ...(Object.keys(error.element).length > 0 && { element: error.element }),
    ...(error.cause instanceof LimitError && { limit: error.cause.limit }),
  };
}

/** Describes why a run failed, without secrets or internal details. */
export function describeFailure(error: unknown, { secrets }: Context): RunError {
  if (!(error instanceof EdgelineError)) {
    return { code: "internal", message: "The run failed by a fault of Edgeline's; see the log" };
  }
  const hide = (text: string): string => redact(text, secrets);
  const { code, errors, ...place } = placeOf(error);
  const message = clip(hide(error.message));
  return { code, message, ...place, ...(errors && { errors: clipIssues(errors, hide) }) };
}

/** The error for an id that no run has. */
export function noSuchRun(id: string): ServiceError {
  return new ServiceError("not-found", `There is no run "${id}"; it may have been pruned`);
}

/** Reads a run whole, with the row that it came from. */
export async function readRun(
  store: Store,
  id: string,
): Promise<{ row: FoundRun; record: RunRecord }> {
  const [[row], firstPage] = await store.read(
    findRun({ id }),
    chunksOfOwner({ owner: runOwner(id, "result") }),
  );
  if (row === undefined) throw noSuchRun(id);
  const parts = await unpack(store, row.result, firstPage);
  const outputs = [...parts].filter(([name]) => name.startsWith(OUTPUT));
  const record = recordOf(row, {
    outputs: Object.fromEntries(outputs.map(([name, value]) => [name.slice(OUTPUT.length), value])),
    nodes: parts.get("nodes") as NodeReport[] ?? [],
    warnings: parts.get("warnings") as Warning[] | undefined,
  });
  if (row.callbackStatus !== null) {
    const error = fromJsonColumn<string>(row.callbackError);
    record.callback = {
      status: row.callbackStatus,
      attempts: row.callbackAttempts!,
      ...(error && { error }),
    };
  }
  return { row, record };
}
