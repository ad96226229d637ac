/**
 * Reports runs to OpenTelemetry, given nothing but a tracer.
 *
 * A tracer can make a span active only as it starts it. So the async context is captured at that
 * moment, and entered again for whatever belongs under the span. Spans are ended when the run ends,
 * each with its own end time, because only then are a node's counts and reason known.
 *
 * @module
 */
import { AsyncLocalStorage } from "node:async_hooks";
import { EdgelineError } from "../../errors.ts";
import type { Hooks, RunEndEvent, RunInfo, TaskEvent } from "../hooks.ts";
import type { NodeReport } from "../report.ts";

/** `SpanStatusCode.ERROR`. */
const ERROR = 2;
const EXCEPTIONS_PER_NODE = 10;
const LONGEST_MESSAGE = 2_000;

/**
 * The attributes of a span or an event.
 *
 * @internal
 */
export type SpanAttributes = Record<string, string | number | boolean | string[]>;

/**
 * The part of OpenTelemetry's `Span` that is used.
 *
 * @internal
 */
export interface Span {
  /** Adds attributes. */
  setAttributes(attributes: SpanAttributes): unknown;
  /** Notes something that happened. */
  addEvent(name: string, attributes?: SpanAttributes): unknown;
  /** Marks it as failed. */
  setStatus(status: { code: number; message?: string }): unknown;
  /** Ends it, at some milliseconds since the epoch. */
  end(endTime?: number): unknown;
}

/** The part of OpenTelemetry's `Tracer` that is used. What `trace.getTracer()` returns fits. */
export interface Tracer {
  /** Starts a span, and calls `inside` at once with that span active. */
  startActiveSpan(
    name: string,
    options: { attributes?: SpanAttributes; startTime?: number },
    inside: (span: Span) => unknown,
  ): unknown;
}

/** What {@linkcode tracingHooks} takes besides a tracer. */
export interface TracingOptions {
  /** Gives each call of a mapped node a span of its own, under the node's. Default false. */
  readonly elements?: boolean;
  /** `false` leaves out the text of errors and warnings, in which a provider may quote its input. */
  readonly messages?: boolean;
}

/** A tracer, and one clock for all the spans of a run, so that none ends before it starts. */
interface Source {
  readonly tracer: Tracer;
  /** Milliseconds since the epoch. */
  now(): number;
}

/** A span that has started. */
class OpenSpan {
  readonly span: Span;
  /** Calls a function with the span active. */
  readonly enter: <T>(work: () => T) => T;
  /** Its failed calls. */
  errors = 0;
  /** The last of them. */
  lastFault: Fault | undefined;
  readonly #now: () => number;
  #workedAt: number;

  constructor({ tracer, now }: Source, name: string, attributes: SpanAttributes) {
    this.#now = now;
    this.#workedAt = now();
    [this.span, this.enter] = tracer.startActiveSpan(
      name,
      { attributes, startTime: this.#workedAt },
      (span) => [span, AsyncLocalStorage.snapshot()],
    ) as [Span, OpenSpan["enter"]];
  }

  /** Notes that its work has lasted until now. */
  touch(): void {
    this.#workedAt = this.#now();
  }

  /** Ends it where its work ended. */
  end(fault?: Fault): void {
    if (fault !== undefined) {
      this.span.setAttributes({ "error.type": fault.type });
      this.span.setStatus({ code: ERROR, message: fault.message });
    }
    this.span.end(this.#workedAt);
  }
}

interface Fault {
  readonly type: string;
  readonly message?: string;
}

/** The spans of one run. */
class RunTrace {
  readonly #source: Source;
  readonly #options: TracingOptions;
  readonly #run: OpenSpan;
  readonly #nodes = new Map<string, OpenSpan>();
  /** The spans of calls that are under way, by {@linkcode callId}. */
  readonly #calls = new Map<string, OpenSpan>();

  constructor(tracer: Tracer, { targets }: RunInfo, options: TracingOptions) {
    const offset = Date.now() - performance.now();
    this.#source = { tracer, now: () => offset + performance.now() };
    this.#options = options;
    this.#run = new OpenSpan(this.#source, "edgeline.run", { "edgeline.targets": [...targets] });
  }

  /** The span that a task runs in. */
  begin(task: TaskEvent): OpenSpan {
    const node = this.#node(task);
    if (!this.#hasOwnSpan(task)) return node;
    const attributes = { "edgeline.key": task.key, ...placeOf(task) };
    const call = node.enter(() => new OpenSpan(this.#source, `${task.key} element`, attributes));
    this.#calls.set(callId(task), call);
    return call;
  }

  finish(task: TaskEvent, failure?: { error: unknown; message: string }): void {
    const node = this.#node(task);
    const fault = failure && { type: typeOf(failure.error), message: this.#text(failure.message) };
    node.touch();
    node.lastFault = fault ?? node.lastFault;
    // The stack stays out: it repeats the message with its secrets still in.
    if (fault && node.errors++ < EXCEPTIONS_PER_NODE) {
      node.span.addEvent("exception", {
        "exception.type": fault.type,
        ...(fault.message !== undefined && { "exception.message": fault.message }),
        ...placeOf(task),
      });
    }
    if (!this.#hasOwnSpan(task)) return;
    const call = this.#calls.get(callId(task));
    this.#calls.delete(callId(task));
    call?.touch();
    call?.end(fault);
  }

  end({ status, error, executed, nodes, warnings = [] }: RunEndEvent): void {
    for (const call of this.#calls.values()) {
      call.touch();
      call.end();
    }
    for (const report of nodes) this.#node(report).span.setAttributes(attributesOf(report));
    for (const { code, key, detail } of warnings) {
      const message = this.#text(detail);
      (this.#nodes.get(key!) ?? this.#run).span.addEvent("edgeline.warning", {
        "edgeline.warning.code": code,
        ...(message !== undefined && { "edgeline.warning.detail": message }),
      });
    }
    const states = new Map(nodes.map(({ key, status }) => [key, status]));
    for (const [key, node] of this.#nodes) {
      if (states.get(key) === "running") node.touch();
      if (node.errors > 0) node.span.setAttributes({ "edgeline.errors": node.errors });
      node.end(states.get(key) === "failed" ? node.lastFault ?? { type: "_OTHER" } : undefined);
    }
    this.#run.span.setAttributes({
      "edgeline.status": status,
      "edgeline.executed": executed,
      "edgeline.cached": nodes.reduce((sum, { cached }) => sum + cached, 0),
    });
    // Only the message of one of our own errors has had its secrets taken out.
    const message = error instanceof EdgelineError ? this.#text(error.message) : undefined;
    this.#run.touch();
    this.#run.end(status === "failed" ? { type: typeOf(error), message } : undefined);
  }

  #node({ key, provider = "" }: { key: string; provider?: string }): OpenSpan {
    let node = this.#nodes.get(key);
    if (node === undefined) {
      const attributes = { "edgeline.key": key, "edgeline.provider": provider };
      node = this.#run.enter(() => new OpenSpan(this.#source, key, attributes));
      this.#nodes.set(key, node);
    }
    return node;
  }

  #hasOwnSpan({ kind, element }: TaskEvent): boolean {
    return this.#options.elements === true && kind === "call" && Object.keys(element).length > 0;
  }

  #text(message: string): string | undefined {
    return this.#options.messages === false ? undefined : message.slice(0, LONGEST_MESSAGE);
  }
}

function callId({ key, element }: TaskEvent): string {
  return JSON.stringify([key, element]);
}

function typeOf(error: unknown): string {
  return error instanceof Error ? error.name : "_OTHER";
}

function placeOf({ element, attempt }: TaskEvent): SpanAttributes {
  const places = Object.entries(element).map(([axis, index]) => `${axis}[${index}]`);
  return {
    "edgeline.attempt": attempt,
    ...(places.length > 0 && { "edgeline.element": places.join(", ") }),
  };
}

function attributesOf({ status, tasks, executed, cached, reason }: NodeReport): SpanAttributes {
  return {
    "edgeline.status": status === "running" ? "stopped" : status,
    "edgeline.tasks": tasks,
    "edgeline.executed": executed,
    "edgeline.cached": cached,
    "edgeline.cache_hit": tasks > 0 && cached === tasks,
    "edgeline.reason": reason,
  };
}

/**
 * Makes hooks that give each run a span, and each provider node a span under it, in which the
 * provider's own spans nest. They read no value.
 *
 * Put them before other hooks whose `around` sets an async context, or providers will not see it.
 */
export function tracingHooks(tracer: Tracer, options: TracingOptions = {}): Hooks {
  if (typeof tracer?.startActiveSpan !== "function") {
    throw new EdgelineError('tracingHooks() takes a tracer, such as trace.getTracer("edgeline")');
  }
  const traces = new WeakMap<RunInfo, RunTrace>();
  const traceOf = ({ run, kind }: TaskEvent): RunTrace | undefined =>
    kind === "parameter" ? undefined : traces.get(run);
  return {
    values: false,
    start: (run) => traces.set(run, new RunTrace(tracer, run, options)),
    around: (task, next) => traceOf(task)?.begin(task).enter(next),
    after: (task) => traceOf(task)?.finish(task),
    error: (task) => traceOf(task)?.finish(task, task),
    end({ run, ...event }): void {
      const trace = traces.get(run);
      // A task that an earlier hook kept waiting must not open a span that nothing would end.
      traces.delete(run);
      trace?.end({ run, ...event });
    },
  };
}
