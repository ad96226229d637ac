/**
 * What the parts of one run share: its program, settings, signal, hooks and warnings.
 *
 * @module
 */
import { copyOf } from "../cache/json_value.ts";
import type { GraphNode } from "../graph/graph.ts";
import type { ProviderContext } from "../graph/provider_code.ts";
import { limitsOf } from "../limits.ts";
import { redact } from "../secrets.ts";
import { NodeError } from "./errors.ts";
import { CaughtFailure } from "./failure.ts";
import type { RunInfo, TaskEvent } from "./hooks.ts";
import { Observer } from "./observer.ts";
import type { RunSettings } from "./options.ts";
import type { Program } from "./program.ts";
import { describeWarning, type Warning } from "./report.ts";
import { Spaces } from "./spaces.ts";

const NO_SECRETS = Object.freeze(Object.create(null));
const NO_HOSTS = Object.freeze([]);
const MOST_WARNINGS = 50;

/** One run of a program. */
export class Run {
  readonly program: Program;
  readonly settings: RunSettings;
  /** The context of a first call with no config and no timeout. */
  readonly context: ProviderContext;
  /** The hooks, if there are any. */
  readonly observer: Observer | undefined;
  /** The cells of its nodes. */
  readonly spaces: Spaces;
  readonly #controller = new AbortController();
  #info: RunInfo | undefined;
  #warned: Set<string> | undefined;

  constructor(
    program: Program,
    settings: RunSettings,
    spaces: Spaces = new Spaces(program.graph, limitsOf(settings.limits).tasks),
  ) {
    this.program = program;
    this.settings = settings;
    this.context = Object.freeze({
      config: undefined,
      signal: this.#controller.signal,
      attempt: 1,
      secrets: settings.secrets ?? NO_SECRETS,
      allowHosts: settings.allowHosts ?? NO_HOSTS,
      limits: limitsOf(settings.limits),
      warn: (detail: string) => this.warn({ code: "provider", detail: `${detail}` }),
    });
    this.observer = settings.hooks.length > 0 ? new Observer(settings.hooks, this) : undefined;
    this.spaces = spaces;
  }

  /** The run, as hooks see it. */
  get info(): RunInfo {
    const { graph, providerNodes } = this.program;
    return this.#info ??= { targets: graph.targets.map(({ key }) => key.name), providerNodes };
  }

  /** Aborts the signal that providers hold, and keeps further calls from starting. */
  abort(reason: unknown): void {
    this.#controller.abort(reason);
  }

  /** Makes a deep copy. */
  copy<T>(value: T): T {
    return copyOf(value, this.program.codecs) as T;
  }

  /** Records a warning, once for each code and key. */
  warn({ code, key, detail }: Warning): void {
    const warned = this.#warned ??= new Set();
    const id = `${code} ${key ?? detail}`;
    if (warned.has(id) || warned.size >= MOST_WARNINGS) return;
    warned.add(id);
    const warning = { code, ...(key !== undefined && { key }), detail: this.redact(detail) };
    if (this.settings.report) this.settings.report.warnings.push(warning);
    else console.warn(`Edgeline: ${describeWarning(warning)}`);
    this.observer?.warning(warning);
  }

  /** Takes the secrets out of a message. */
  redact(text: string): string {
    return redact(text, this.context.secrets);
  }

  /** Describes a task to the hooks. */
  event(
    node: GraphNode,
    cell: number,
    task: Pick<TaskEvent, "kind" | "inputs" | "attempt">,
  ): TaskEvent {
    return {
      run: this.info,
      key: node.key.name,
      provider: this.program.calls[node.index]?.code.id,
      element: this.spaces.element(node, cell),
      tasks: this.spaces.of(node).size,
      ...task,
    };
  }

  /** Whether a failure of a node is to be passed on to a `try` node, and not thrown. */
  isCaught({ key }: GraphNode): boolean {
    const { caught } = this.program;
    return caught.size > 0 && caught.has(key.name);
  }

  /**
   * The failure of an `each` node whose input is no list in one of its cells.
   *
   * @throws {NodeError} Unless it is caught.
   */
  notAList(node: GraphNode, cell: number, value: unknown): CaughtFailure {
    const list = this.program.graph.nodes[node.inputs[0]];
    const found = value === null || value === undefined ? value : `of type ${typeof value}`;
    const message = this.redact(
      `Cannot take each "${node.key.name}" from ${this.spaces.describe(list, cell)}: ` +
        `it must be an array, but is ${found}`,
    );
    if (this.isCaught(node)) return new CaughtFailure(node.key.name, message);
    throw new NodeError(message, { key: node.key.name, element: this.spaces.element(list, cell) });
  }
}
