/**
 * A run's report, put together from those of its steps.
 *
 * Each round stores the run's progress, and each of its steps a report beside
 * it. A step that is retried replaces its report, so nothing counts twice.
 *
 * @module
 */
import { digest } from "../cache/digest.ts";
import { markSucceeded, type NodeReport, type RunSummary, type Warning } from "../engine/mod.ts";
import type { Store, Write } from "../store/store.ts";
import * as queries from "../store/restate_queries.ts";

const PART = "progress/";

/** The report of a run as a round begins. */
export interface RunProgress {
  /** Counts from 1. */
  readonly round: number;
  /** What is done, and the nodes that steps begin with. `cached` counts cells in no step. */
  readonly nodes: readonly NodeReport[];
  /** The nodes that follow in those steps. One is shown once a step has reached it. */
  readonly fused: readonly NodeReport[];
  /** The warnings so far. */
  readonly warnings: readonly Warning[];
}

/** The report of one step. A node has an empty reason where a batch alone cannot tell it. */
export interface StepReport extends Omit<RunProgress, "fused"> {
  /** Its place in its round. */
  readonly step: number;
}

/** The nodes and warnings of a report, with its times counted from the start of the run. */
export function shifted(
  { nodes, warnings = [] }: RunSummary,
  ms: number,
): Pick<RunProgress, "nodes" | "warnings"> {
  return {
    nodes: nodes.map((node) => ({ ...node, startMs: node.startMs + ms, endMs: node.endMs + ms })),
    warnings,
  };
}

/** Leaves one warning for each code and key. */
export function distinct(warnings: readonly Warning[]): Warning[] {
  return [...new Map(warnings.map((w) => [`${w.code} ${w.key ?? w.detail}`, w])).values()];
}

function add(whole: NodeReport, part: NodeReport): void {
  if (part.executed > 0) {
    whole.startMs = whole.executed > 0 ? Math.min(whole.startMs, part.startMs) : part.startMs;
    whole.reason = part.reason || whole.reason;
  }
  whole.endMs = Math.max(whole.endMs, part.endMs);
  whole.executed += part.executed;
  whole.cached += part.cached;
  if (part.failed) whole.failed = (whole.failed ?? 0) + part.failed;
  whole.ms += part.ms;
  if (part.status === "failed") whole.status = "failed";
}

/** Adds the reports of a round's steps to the progress at its start. */
export function merge(progress: RunProgress, steps: readonly StepReport[]): RunProgress {
  const nodes = new Map(progress.nodes.map((node) => [node.key, { ...node }]));
  const fused = new Map(progress.fused.map((node) => [node.key, { ...node }]));
  const left = new Map<NodeReport, number>();
  for (const part of steps.flatMap(({ nodes }) => nodes)) {
    const whole = nodes.get(part.key) ?? fused.get(part.key);
    if (whole === undefined) continue;
    nodes.set(whole.key, whole);
    const done = part.status === "succeeded" ? part.tasks : 0;
    left.set(whole, (left.get(whole) ?? whole.tasks - whole.cached) - done);
    add(whole, part);
  }
  for (const [whole, tasks] of left) if (tasks <= 0) markSucceeded(whole);
  const warnings = distinct([progress, ...steps].flatMap(({ warnings }) => warnings));
  return { round: progress.round, nodes: [...nodes.values()], fused: [], warnings };
}

/** The write that stores a report. A round's progress deletes the reports of the round before. */
export function progressWrite(start: queries.Start, report: RunProgress | StepReport): Write {
  const text = JSON.stringify(report);
  const id = digest(text);
  const part = "step" in report ? `${PART}${report.round}/${report.step}/` : PART;
  return { statements: queries.replace(start, part, id), freshTexts: new Map([[id, text]]) };
}

/** Reads a run's report as it stands, if a worker has begun it. */
export async function readProgress(
  store: Store,
  start: queries.Start,
): Promise<RunProgress | undefined> {
  const [held, firstPage] = await store.read(...queries.readHeld(start, PART));
  const texts = await store.texts(held.map((pin) => pin.digest), firstPage);
  const reports = [...texts].filter(([id, text]) => digest(text) === id)
    .map(([, text]): RunProgress | StepReport => JSON.parse(text));
  const progress = reports.find((report) => "fused" in report);
  const steps = reports.filter((report) => "step" in report);
  return progress && merge(progress, steps.filter(({ round }) => round === progress.round));
}
