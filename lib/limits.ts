import { EdgelineError } from "./errors.ts";
import { optionFault, positive } from "./options.ts";

/** The sizes above which input is rejected. Each default is above ordinary use. */
export interface Limits {
  /** Bytes in a request body, or in the response to an outbound call. */
  bodyBytes: number;
  /** Levels of nesting in JSON input. */
  nesting: number;
  /** Lists and objects in one JSON input, or rows in one CSV. Each takes far more memory than bytes. */
  objects: number;
  /** Nodes in a stored document. */
  nodes: number;
  /** Tasks in one run, cached or not: one for each provider node and element. */
  tasks: number;
  /** Bytes of JSON in one result, and in the outputs of a run. */
  outputBytes: number;
  /** Steps in one evaluation of an expression. */
  expressionSteps: number;
  /** Wrong tokens from one address in a minute. */
  failedSignIns: number;
}

/** The limits that apply unless an option or a setting overrides them. */
export const DEFAULT_LIMITS: Readonly<Limits> = Object.freeze({
  bodyBytes: 25 * 1024 * 1024,
  nesting: 128,
  objects: 10_000_000,
  nodes: 20_000,
  tasks: 1_000_000,
  outputBytes: 100 * 1024 * 1024,
  expressionSteps: 20_000_000,
  failedSignIns: 10,
});

/** The default limits, with some overridden. `Infinity` disables a limit. */
export function limitsOf(given?: Partial<Limits>): Readonly<Limits> {
  if (given === undefined) return DEFAULT_LIMITS;
  const fault = optionFault(given, DEFAULT_LIMITS);
  if (fault) throw new EdgelineError(`Cannot set the limits: ${fault}`);
  const limits = { ...DEFAULT_LIMITS };
  for (const name of Object.keys(limits) as (keyof Limits)[]) {
    const max = given[name] ?? limits[name];
    limits[name] = max === Infinity ? max : positive(`limits.${name}`, max, { whole: true });
  }
  return limits;
}

/** The environment variable that sets a limit: `bodyBytes` is `EDGELINE_MAX_BODY_BYTES`. */
export function limitVariable(limit: keyof Limits): string {
  return `EDGELINE_MAX_${limit.replace(/[A-Z]/g, "_$&").toUpperCase()}`;
}

/** Input or work that exceeds one of the {@linkcode Limits}. */
export class LimitError extends EdgelineError {
  /** Always `"LimitError"`, even in a minified bundle. */
  override name = "LimitError";
  /** Which limit was exceeded. */
  readonly limit: keyof Limits;
  /** The limit's value. */
  readonly max: number;

  /** `what` says what was too large, as in "The request body is too large". */
  constructor(what: string, { limit, max }: { limit: keyof Limits; max: number }) {
    const fix = `set ${limitVariable(limit)} on a server, or the option limits.${limit}`;
    super(`${what}: the limit ${limit} is ${max} (${fix})`);
    this.limit = limit;
    this.max = max;
  }
}
