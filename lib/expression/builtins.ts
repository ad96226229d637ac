/**
 * The functions that every expression has.
 *
 * Most functions of strings, numbers and flat lists are JSONata's own, and are charged
 * steps for their worst case before they run. Functions that take a callback or look inside
 * values are in `list_functions.ts` and `matching.ts`. JSONata's signatures check them all.
 *
 * @module
 */
import { messageOf } from "../errors.ts";
import { checkArguments } from "./calls.ts";
import { fromMillis, toMillis } from "./dates.ts";
import { fail } from "./errors.ts";
import { callLibrary, definitionOf } from "./library.ts";
import { CALLBACK_FUNCTIONS, LIST_FUNCTIONS } from "./list_functions.ts";
import { MATCHING_FUNCTIONS, spendOnSearch } from "./matching.ts";
import { CONTAINER_STEPS, type Work } from "./meter.ts";
import { formatNumber, roundHalfUp } from "./numbers.ts";
import { fieldOf, namesOf } from "./reading.ts";
import { type Node, type NodeOf, parse, type Signature } from "./syntax.ts";
import {
  Callable,
  type Fields,
  isList,
  isSequence,
  type List,
  mark,
  type Run,
  type Scope,
  type Value,
} from "./values.ts";
import { textOf } from "./walks.ts";

/** Checks a call, and charges for its work beyond reading its strings. May replace the arguments. */
type Guard = (run: Run, ...args: never[]) => Value[] | void;

/** Formatting takes more than linear time in the length of a picture. */
const MAX_PICTURE_LENGTH = 256;

function unguarded(): void {}

function perElement(run: Run, list?: List): void {
  run.meter.spend(list?.length ?? 0);
}

function formatting(run: Run, ...args: Value[]): void {
  let length = 0;
  for (const arg of args) {
    if (typeof arg !== "string") continue;
    if (arg.length > MAX_PICTURE_LENGTH) {
      fail({ message: `A picture or a date is over ${MAX_PICTURE_LENGTH} characters long` });
    }
    length += arg.length;
  }
  const [value] = args;
  const digits = typeof value === "number" ? Math.min(Math.log10(Math.abs(value) + 1), 309) : 0;
  run.meter.spend(16 + 2 * length + length ** 2 / 64 + (digits || 0) ** 2 / 32);
}

const GUARDS: Readonly<Record<string, Guard>> = {
  ...Object.fromEntries(
    ("sum average count exists number floor ceil round abs sqrt power random millis formatBase " +
      "lowercase uppercase base64decode decodeUrl decodeUrlComponent error assert")
      .split(" ").map((name) => [name, unguarded]),
  ),
  ...Object.fromEntries(["trim", "encodeUrl", "encodeUrlComponent"].map((name) => [
    name,
    (run: Run, text = "") => run.meter.spendOnText(4 * text.length),
  ])),
  substringBefore: spendOnSearch,
  substringAfter: spendOnSearch,
  reverse: perElement,
  shuffle: perElement,
  now: formatting,
  fromMillis: formatting,
  toMillis: formatting,
  roundHalfUp: (run) => run.meter.spend(8),
  parseInteger: formatting,
  zip(run, ...lists: (List | undefined)[]) {
    const shortest = lists.reduce((least, list) => Math.min(least, list?.length ?? 0), Infinity);
    run.meter.spend(shortest * (CONTAINER_STEPS + lists.length));
  },
  join(run, texts: string[] = [], separator: string = "") {
    run.meter.spendOnText(texts.reduce((sum, text) => sum + text.length + separator.length, 0));
  },
  pad(run, text: string = "", width: number = 0, padding: string = "") {
    run.meter.spend(text.length + (Math.abs(width) || 0) * Math.max(1, padding.length));
  },
  base64encode(_, text: string = "") {
    // The library would drop the high byte in silence.
    if (/[\u0100-\uffff]/.test(text)) fail({ message: "$base64encode takes only Latin-1 text" });
  },
  formatInteger(run, value?: number, picture?: string) {
    if (value !== undefined && !Number.isFinite(value)) fail({ code: "D1001", value });
    formatting(run, value, picture);
  },
  formatNumber(run, value?: number, picture?: string, options: Fields = {}) {
    const symbols = namesOf(options, run).map((name) => [name, fieldOf(options, name, run)]);
    if (symbols.some(([, symbol]) => typeof symbol !== "string" || symbol === "")) {
      fail({ message: "Each option of $formatNumber must be text that is not empty" });
    }
    formatting(run, value, picture, ...symbols.slice(0, 16).map(([, symbol]) => symbol));
    if (symbols.length > 16) fail({ message: "$formatNumber has too many options" });
    return [value, picture, Object.fromEntries(symbols)];
  },
};

/** The guarded functions whose implementation is not JSONata's. */
const OVERRIDES: Readonly<Record<string, Direct>> = {
  now: (run, picture?: string, zone?: string) =>
    fromMillis(run, run.timestamp.getTime(), picture, zone),
  fromMillis,
  toMillis,
  formatNumber,
  roundHalfUp: (_, value?: number, places?: number) => roundHalfUp(value, places),
};

/** The signatures that JSONata lacks, or that have a parameter more than JSONata's. */
const SIGNATURES: Readonly<Record<string, string>> = {
  toMillis: "<s-s?s?:n>",
  roundHalfUp: "<n-n?:n>",
};

/** The place in `text` that is `count` code points after `from`. */
function advance(text: string, from: number, count: number): number {
  for (; count >= 1 && from < text.length; count--) {
    from += text.codePointAt(from)! > 0xffff ? 2 : 1;
  }
  return from;
}

function lengthOf(text: string, run: Run): number {
  run.meter.spendOnText(text.length);
  let length = 0;
  for (let i = 0; i < text.length; length++) i += text.codePointAt(i)! > 0xffff ? 2 : 1;
  return length;
}

/** The library's `$length` and `$substring` hold a text as an array, at many times its size. */
const TEXT_FUNCTIONS = {
  string: (run: Run, value: Value, pretty?: boolean) =>
    value === undefined ? undefined : textOf(value, run, pretty ? 2 : 0),
  length: (run: Run, text?: string) => text === undefined ? undefined : lengthOf(text, run),
  substring(run: Run, text?: string, start = 0, length?: number) {
    if (text === undefined) return undefined;
    if (length !== undefined && length <= 0) return "";
    const total = lengthOf(text, run);
    if (total + start < 0) start = 0;
    const placeOf = (at: number): number => Math.trunc(at) + (at <= -1 ? total : 0);
    const from = placeOf(start);
    const to = length === undefined ? total : placeOf((start < 0 ? total : 0) + start + length);
    const offset = advance(text, 0, from);
    return text.slice(offset, advance(text, offset, to - from));
  },
};

/** Wraps an input array, so that a path takes it as one item. */
export function asContext(input: Value): Value {
  return isList(input) && !isSequence(input) ? mark([input], "root") : input;
}

function* evaluateText([source, focus]: Value[], context: Value, scope: Scope): Work<Value> {
  if (typeof source !== "string") return undefined;
  scope.run.meter.spend(1_000 + 16 * source.length);
  let node: Node;
  try {
    node = parse(source);
  } catch (error) {
    fail({ code: "D3120", value: messageOf(error) });
  }
  return yield* scope.evaluate(node, focus === undefined ? context : asContext(focus));
}

function callGuarded(name: string, args: Value[], run: Run): Value {
  for (const arg of args) if (typeof arg === "string") run.meter.spendOnText(arg.length);
  const used = GUARDS[name](run, ...args as never[]) ?? args;
  const result = Object.hasOwn(OVERRIDES, name)
    ? OVERRIDES[name](run, ...used as never[])
    : callLibrary(name, used, run);
  if (typeof result === "string") run.meter.spendOnText(result.length);
  return result;
}

type Direct = (run: Run, ...args: never[]) => Value;
type Stepwise = (scope: Scope, ...args: never[]) => Work<Value>;

const DIRECT: Readonly<Record<string, Direct>> = { ...TEXT_FUNCTIONS, ...LIST_FUNCTIONS };
const STEPWISE: Readonly<Record<string, Stepwise>> = {
  ...CALLBACK_FUNCTIONS,
  ...MATCHING_FUNCTIONS,
};

function signatureOf(name: string): Signature {
  if (!Object.hasOwn(SIGNATURES, name)) return definitionOf(name).signature;
  return (parse(`function()${SIGNATURES[name]}{0}`) as NodeOf<"lambda">).signature!;
}

function define(name: string): Callable {
  const signature = signatureOf(name);
  // `$map` passes as many arguments as a function takes, and an index is no number of places.
  const arity = name === "roundHalfUp" ? 1 : definitionOf(name).implementation.length;
  return new Callable(arity, function* (given, context, scope) {
    const args = checkArguments(signature, given, context, scope.run);
    if (name === "eval") return yield* evaluateText(args, context, scope);
    if (Object.hasOwn(STEPWISE, name)) return yield* STEPWISE[name](scope, ...args as never[]);
    if (Object.hasOwn(DIRECT, name)) return DIRECT[name](scope.run, ...args as never[]);
    return callGuarded(name, args, scope.run);
  });
}

/** The names of the built-in functions, without their `$`. */
export function builtinNames(): string[] {
  return ["eval", ...Object.keys({ ...GUARDS, ...DIRECT, ...STEPWISE })];
}

let builtins: Map<string, Callable> | undefined;

/** The built-in function of this name, if there is one. */
export function builtin(name: string): Callable | undefined {
  builtins ??= new Map(builtinNames().map((known) => [known, define(known)]));
  return builtins.get(name);
}
