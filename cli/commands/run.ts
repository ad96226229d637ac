import { describeWarning, type NodeReport } from "../../lib/engine/mod.ts";
import { isSecretName, redact } from "../../lib/secrets.ts";
import { connect } from "../connect.ts";
import { EXIT, Failure } from "../failure.ts";
import { type RequestOptions, UserRequest } from "../request.ts";
import type { Session } from "../session.ts";
import { expectLocal, isFile, withStored } from "../source.ts";
import { counted, duration, table } from "../text.ts";
import { type WatchedRun, Watcher } from "../watcher.ts";

/** The most nodes listed without `--verbose`, so that the outputs stay on the screen. */
const NODES_UNASKED = 30;

/** The options of `run`. */
export interface RunCommandOptions extends RequestOptions {
  /** Prints the whole run in place of its outputs. */
  readonly report?: boolean;
  /** Shows no progress and no summary. */
  readonly quiet?: boolean;
  /** Shows the summary in full, also off a terminal, and the stack of a provider's error. */
  readonly verbose?: boolean;
}

function resultOf({ status, tasks, executed, cached, failed }: NodeReport): string {
  if (status !== "succeeded") return status === "failed" ? "failed" : "stopped";
  if (failed) return tasks === 1 ? "failed, caught" : `${failed} of ${tasks} failed, caught`;
  if (executed === 0) return tasks > 0 && cached === 0 ? "input failed" : "cached";
  return tasks === 1 ? "ran" : `ran ${tasks - cached} of ${tasks}`;
}

function summaryOf(
  outcome: WatchedRun,
  { ms, verbose }: { ms: number; verbose?: boolean },
): string {
  const { id, executed, cached, nodes } = outcome;
  const shown = verbose ? nodes : nodes.slice(-NODES_UNASKED);
  const rows = shown.map((node) =>
    node.executed === 0
      ? [node.key, resultOf(node), "", ""]
      : [node.key, resultOf(node), duration(node.ms), node.reason]
  );
  const hidden = nodes.length - shown.length;
  return (hidden > 0 ? `… ${counted(hidden, "more node")}, which --verbose shows\n` : "") +
    (rows.length > 0 ? table(rows) : "") +
    table([[
      `${executed} executed, ${cached} cached, in ${duration(ms)}${id ? ` (run ${id})` : ""}`,
    ]]);
}

/** Where in the user's code a provider threw. */
function stackOf(thrown: unknown, { host }: Session): string[] {
  const stack = (thrown as { cause?: Error } | undefined)?.cause?.stack;
  const secrets = Object.entries(host.variables).filter(([name, set]) => set && isSecretName(name));
  return stack ? [redact(`${stack}`, Object.fromEntries(secrets) as Record<string, string>)] : [];
}

function failureOf({ id, status, error }: WatchedRun, watcher: Watcher): Failure {
  const notes = id === undefined ? [] : [`The run is ${id}`];
  if (status === "cancelled") {
    const code = watcher.signal.aborted ? EXIT.interrupted : EXIT.failed;
    return new Failure("The run was cancelled; what it had cached is kept", { code, notes });
  }
  const code = error?.code === "unavailable" ? EXIT.unavailable : EXIT.failed;
  return new Failure(error?.message ?? "The run failed", { code, issues: error?.errors, notes });
}

async function perform(
  session: Session,
  argument: string,
  { asked, watcher }: { asked: UserRequest; watcher: Watcher },
): Promise<WatchedRun> {
  if (isFile(argument)) {
    const { FilePipeline } = await import("../file_pipeline.ts");
    const pipeline = await FilePipeline.open(session, argument, asked);
    return watcher.during(() => pipeline.run(watcher));
  }
  return withStored(session, argument, async (stored) => {
    const api = await connect(session, {
      database: "existing",
      code: true,
      cache: true,
      hooks: watcher.hooks,
    });
    const request = await asked.requestFor(api, stored);
    return watcher.during(() => api.run(stored.name, request, watcher)).catch(asked.explain);
  });
}

/** `edgeline run`. */
export async function run(
  session: Session,
  argument: string,
  options: RunCommandOptions,
): Promise<void> {
  const { host } = session;
  const { verbose, quiet } = options;
  if (isFile(argument)) expectLocal(session, "run");
  const watcher = new Watcher(host, options);
  const asked = await UserRequest.read(session, options);
  const outcome = await perform(session, argument, { asked, watcher });
  if (verbose || (host.stderr.isTerminal && !quiet)) {
    await host.stderr.write(summaryOf(outcome, { ms: watcher.elapsedMs, verbose }));
  }
  for (const warning of outcome.warnings ?? []) {
    await session.say(`warning: ${describeWarning(warning)}`);
  }
  if (options.report) await session.printJson(outcome);
  if (outcome.status !== "succeeded") {
    const notes = verbose ? stackOf(watcher.thrown, session) : [];
    throw failureOf(outcome, watcher).with({ notes });
  }
  if (!options.report) await session.printJson(outcome.outputs);
}
