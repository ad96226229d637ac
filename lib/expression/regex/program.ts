/**
 * Compiles a regular expression into instructions for `match.ts`.
 *
 * @module
 */
import { parseRegex, type Term } from "./parse.ts";

/** Whether a code point, or without the `u` flag a code unit, matches. */
export type CharacterTest = (code: number) => boolean;

/** One operation of the matcher. All have one shape, which keeps its loop fast. */
export class Instruction {
  /** `run` takes `min` to `max` matching characters, the most first. */
  test: CharacterTest = () => false;
  /** The register that it reads or sets: a group's bound, a loop's count, a saved place. */
  register = -1;
  /** A second register: the end of those to `clear`, or where an iteration began. */
  other = -1;
  /** The instruction to go on at. */
  target = 0;
  /** The fewest repetitions. */
  min = 1;
  /** The most repetitions. */
  max = 1;
  /** Whether a loop tries to stop before it tries to repeat. */
  lazy = false;
  /** Whether it reads leftwards, as inside a lookbehind. */
  backward = false;

  /** `match.ts` says what each operation does. */
  constructor(
    readonly op:
      | "run"
      | "fork"
      | "jump"
      | "save"
      | "clear"
      | "enter"
      | "loop"
      | "again"
      | "mark"
      | "cut"
      | "reference"
      | "^"
      | "$"
      | "\\b"
      | "\\B"
      | "fail"
      | "match",
  ) {}
}

/** A compiled regular expression. It holds no state of any one search. */
export interface Program {
  /** The instructions. */
  readonly code: readonly Instruction[];
  /** How many registers hold the bounds of the match and its groups; they come first. */
  readonly bounds: number;
  /** How many registers there are. */
  readonly registers: number;
  /** The flag `u`. */
  readonly unicode: boolean;
  /** The flag `m`. */
  readonly multiline: boolean;
  /** The flag `i`. */
  readonly ignoreCase: boolean;
}

function characterTest(source: string, flags: string): CharacterTest {
  if (source.length === 1 && source !== "." && !flags.includes("i")) {
    const wanted = source.charCodeAt(0);
    return (code) => code === wanted;
  }
  const regex = new RegExp(source, flags);
  const known = new Int8Array(256);
  const ask = (code: number): boolean => regex.test(String.fromCodePoint(code));
  return (code) => code > 255 ? ask(code) : (known[code] ||= ask(code) ? 1 : -1) > 0;
}

function canBeEmpty(term: Term): boolean {
  if (term.type === "choice") return term.options.some((terms) => terms.every(canBeEmpty));
  if (term.type === "repeat") return term.min === 0 || canBeEmpty(term.body);
  return term.type === "capture" ? canBeEmpty(term.body) : term.type !== "character";
}

/** Compiles `regex`, which may have the flags `i`, `m` and `u`, or throws a fault. */
export function compileRegex(regex: RegExp): Program {
  const { root, groupCount, named } = parseRegex(regex);
  const { unicode, multiline, ignoreCase } = regex;
  const flags = regex.flags.replace(/[^iu]/g, "");
  const tests = new Map<string, CharacterTest>();
  const code: Instruction[] = [];
  const bounds = 2 * (groupCount + 1);
  let registers = bounds;

  function add(op: Instruction["op"], fields: Partial<Instruction> = {}): Instruction {
    return code[code.length] = Object.assign(new Instruction(op), fields);
  }

  function emitChoice(options: Term[][], backward: boolean): void {
    const exits = options.flatMap((terms, i) => {
      const fork = i < options.length - 1 ? add("fork") : undefined;
      for (const term of backward ? terms.toReversed() : terms) emit(term, backward);
      if (fork === undefined) return [];
      fork.target = code.length + 1;
      return add("jump");
    });
    for (const exit of exits) exit.target = code.length;
  }

  function emitRepeat(term: Term & { type: "repeat" }, backward: boolean): void {
    const { min, max, lazy, body, groups: [first, last] } = term;
    if (body.type === "character" && (!lazy || min === max)) {
      emit(body, backward);
      Object.assign(code[code.length - 1], { min, max });
      return;
    }
    const register = registers++;
    const other = canBeEmpty(body) ? registers++ : -1;
    add("enter", { register });
    const target = code.length;
    const loop = add("loop", { register, min, max, lazy });
    if (other >= 0) add("save", { register: other });
    if (first <= last) add("clear", { register: 2 * first, other: 2 * last + 2 });
    emit(body, backward);
    add("again", { register, other, min, max, target });
    loop.target = code.length;
  }

  function emitLook({ behind, negated, body }: Term & { type: "look" }): void {
    const saved = { register: registers++, other: registers++ };
    add("mark", saved);
    const fork = negated ? add("fork") : undefined;
    emit(body, behind);
    add("cut", saved);
    if (fork === undefined) return;
    add("fail");
    fork.target = code.length;
  }

  function emit(term: Term, backward: boolean): void {
    if (term.type === "character") {
      if (!tests.has(term.source)) tests.set(term.source, characterTest(term.source, flags));
      add("run", { test: tests.get(term.source), backward });
    } else if (term.type === "reference") {
      const groups = typeof term.group === "number" ? [term.group] : named.get(term.group) ?? [];
      for (const group of groups) add("reference", { register: 2 * group, backward });
    } else if (term.type === "capture") {
      add("save", { register: 2 * term.group + Number(backward) });
      emit(term.body, backward);
      add("save", { register: 2 * term.group + Number(!backward) });
    } else if (term.type === "boundary") add(term.symbol);
    else if (term.type === "choice") emitChoice(term.options, backward);
    else if (term.type === "repeat") emitRepeat(term, backward);
    else emitLook(term);
  }

  emit(root, false);
  add("match");
  return { code, bounds, registers, unicode, multiline, ignoreCase };
}
