import { type Hooks, progressHooks } from "../lib/engine/mod.ts";
import type { RunRecord } from "../lib/runs/run_record.ts";
import type { Host } from "./host.ts";
import { counted, duration, fit, safeLine } from "./text.ts";

const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const FRAME_MS = 80;
/** The first updates are drawn at once, so that a provider which blocks the thread is named. */
const PROMPT_DRAWS = 200;

/** How a run ended. A run of a file has no id, since it is not stored. */
export type WatchedRun =
  & Pick<RunRecord, "status" | "outputs" | "executed" | "cached" | "nodes" | "warnings" | "error">
  & Partial<RunRecord>;

/** Shows one run's progress, and handles Ctrl-C. */
export class Watcher {
  /** For a run in this process. */
  readonly hooks: Hooks;
  /** What a run in this process threw. */
  thrown: unknown;
  readonly #host: Host;
  readonly #isShown: boolean;
  #startedAt = performance.now();
  #ticker: ReturnType<typeof setInterval> | undefined;
  #count = "";
  #doing = "";
  #drawnAt = -Infinity;
  #promptDraws = PROMPT_DRAWS;

  /** Progress is drawn only on a terminal that can redraw a line. */
  constructor(host: Host, { quiet = false }: { quiet?: boolean }) {
    this.#host = host;
    this.#isShown = !quiet && host.stderr.isTerminal && host.variables.TERM !== "dumb";
    const drawing: Hooks = {
      ...progressHooks(({ done, total }) => this.#count = `${done}/${total}`),
      before: ({ kind, key }) => kind === "call" && this.#update(key),
    };
    const end: Hooks["end"] = ({ error }) => this.thrown = error;
    this.hooks = { ...(this.#isShown && drawing), values: false, end };
  }

  /** Aborted by Ctrl-C. Until this is first read, Ctrl-C simply ends the process. */
  get signal(): AbortSignal {
    return this.#host.interruption();
  }

  get elapsedMs(): number {
    return performance.now() - this.#startedAt;
  }

  /** Shows progress while `work` goes on. */
  async during<T>(work: () => Promise<T>): Promise<T> {
    this.#startedAt = performance.now();
    if (this.#isShown) this.#ticker = setInterval(() => this.#draw(), FRAME_MS);
    try {
      return await work();
    } finally {
      clearInterval(this.#ticker);
      this.#ticker = undefined;
      if (this.#isShown) this.#host.status("");
    }
  }

  /** Shows the state of a run on a server. */
  show({ status, nodes }: RunRecord): void {
    const running = nodes.filter((node) => node.status === "running");
    const done = nodes.length - running.length;
    this.#count = status === "queued" ? "queued" : done > 0 ? `${counted(done, "node")} done` : "";
    this.#update(
      running.map(({ key, tasks, executed, cached }) =>
        tasks > 1 ? `${key} ${Math.min(executed + cached, tasks)}/${tasks}` : key
      ).join(", "),
    );
  }

  #update(doing: string): void {
    const isPrompt = doing !== this.#doing && this.#promptDraws-- > 0;
    this.#doing = doing;
    if (isPrompt || this.elapsedMs - this.#drawnAt >= FRAME_MS) this.#draw();
  }

  #draw(): void {
    if (this.#ticker === undefined) return;
    const ms = this.#drawnAt = this.elapsedMs;
    const frame = FRAMES[Math.floor(ms / FRAME_MS) % FRAMES.length];
    const doing = this.signal.aborted ? "cancelling; Ctrl-C again to leave at once" : this.#doing;
    const parts = [frame, this.#count, ms >= 1000 && duration(ms), doing].filter(Boolean);
    this.#host.status(fit(safeLine(parts.join("  ")), this.#host.columns() - 1));
  }
}
