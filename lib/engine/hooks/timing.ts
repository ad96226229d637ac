import type { Hooks, TaskErrorEvent, TaskResultEvent } from "../hooks.ts";

/** The time spent at one key, over all runs that the hooks saw. */
export interface Timing {
  /** The name of the key. */
  key: string;
  /** `name@version`. */
  provider: string;
  /** Calls, failed ones included. */
  calls: number;
  /** Cache hits. */
  hits: number;
  /** Time in all calls. */
  totalMs: number;
  /** Time in the slowest call. */
  maxMs: number;
}

/** Hooks that keep a tally of time. */
export interface TimingHooks extends Hooks {
  /** The tally, the most costly key first. */
  timings(): Timing[];
  /** The tally as a text table. */
  summary(): string;
}

const NAME_COLUMNS = 2;

function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) =>
    rows.reduce((widest, row) => Math.max(widest, row[column].length), 0)
  );
  const pad = (cell: string, column: number): string =>
    column < NAME_COLUMNS ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join("  ")).join("\n");
}

/** Makes hooks that time every provider call, and can print a summary table. */
export function timingHooks(): TimingHooks {
  const tally = new Map<string, Timing>();

  function count({ kind, key, provider, ms }: TaskResultEvent | TaskErrorEvent): void {
    if (provider === undefined) return;
    const id = `${provider} ${key}`;
    const timing = tally.get(id) ?? { key, provider, calls: 0, hits: 0, totalMs: 0, maxMs: 0 };
    tally.set(id, timing);
    if (kind === "hit") return void timing.hits++;
    timing.calls++;
    timing.totalMs += ms;
    timing.maxMs = Math.max(timing.maxMs, ms);
  }

  function timings(): Timing[] {
    return Array.from(tally.values(), (timing) => ({ ...timing }))
      .sort((a, b) => b.totalMs - a.totalMs);
  }

  function summary(): string {
    return table([
      ["Key", "Provider", "Calls", "Hits", "Total ms", "Mean ms", "Max ms"],
      ...timings().map(({ key, provider, calls, hits, totalMs, maxMs }) => [
        key,
        provider,
        `${calls}`,
        `${hits}`,
        ...[totalMs, totalMs / (calls || 1), maxMs].map((ms) => ms.toFixed(2)),
      ]),
    ]);
  }

  return { values: false, after: count, error: count, timings, summary };
}
