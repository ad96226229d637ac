/**
 * A backtracking matcher that counts its work and can pause.
 *
 * The host's matcher cannot be stopped once `(a+)+$` meets the wrong text. Engines
 * that run in linear time lack lookaround, which zod's own patterns use.
 *
 * @module
 */
import { fail } from "../errors.ts";
import type { Instruction, Program } from "./program.ts";

/** Where a search's work is counted. */
export interface Budget {
  /** Throws when the work is too much. */
  spend(steps: number): void;
  /** Whether the search should yield. */
  readonly due: boolean;
}

const OPERATIONS_PER_STEP = 4;
const OPERATIONS_PER_SLICE = 4_096;
/** The most numbers kept for backtracking, which bounds a search's memory. */
const MAX_SAVED = 8_000_000;
const CHOICE_SIZE = 4;

function isLineEnd(code: number): boolean {
  return code === 10 || code === 13 || code === 0x2028 || code === 0x2029;
}

function isWord(code: number): boolean {
  const letter = code | 32;
  return (letter >= 97 && letter <= 122) || (code >= 48 && code <= 57) || code === 95;
}

class Machine {
  /** Work done and not yet paid for. */
  operations = 0;
  readonly registers: number[];
  readonly #program: Program;
  readonly #text: string;
  /** For each way not yet tried: its instruction, place, trail length, and a run's last place. */
  readonly #choices: number[] = [];
  /** For each register that was set: its number and the value to go back to. */
  readonly #trail: number[] = [];
  #start: number;
  #at: number;
  #next = 0;

  constructor(program: Program, text: string, from: number) {
    this.#program = program;
    this.#text = text;
    this.#start = this.#at = from;
    this.registers = new Array(program.registers).fill(-1);
    this.operations = program.registers;
  }

  /** Works for one slice. Gives whether there is a match, or `undefined` if that is still open. */
  advance(): boolean | undefined {
    const { code } = this.#program;
    while (this.operations++ < OPERATIONS_PER_SLICE) {
      const instruction = code[this.#next++];
      if (instruction.op === "match") {
        this.registers[0] = this.#start;
        this.registers[1] = this.#at;
        return true;
      }
      if (!this.#execute(instruction) && !this.#backtrack() && !this.#restart()) return false;
    }
    if (this.#choices.length + this.#trail.length > MAX_SAVED) {
      fail({ message: "A regular expression repeats a group too many times for one text" });
    }
  }

  #set(register: number, value: number): void {
    this.#trail.push(register, this.registers[register]);
    this.registers[register] = value;
  }

  #offer(next: number, runLimit = -1): void {
    this.#choices.push(next, this.#at, this.#trail.length, runLimit);
  }

  #undo(trailLength: number): void {
    const trail = this.#trail;
    while (trail.length > trailLength) {
      const value = trail.pop()!;
      this.registers[trail.pop()!] = value;
    }
  }

  /** The character after a place, or before it; NaN past either end. */
  #read(at: number, backward: boolean): number {
    const text = this.#text;
    const unit = text.charCodeAt(backward ? at - 1 : at);
    if (!this.#program.unicode || !(unit >= 0xd800 && unit <= 0xdfff)) return unit;
    const point = text.codePointAt(backward ? at - 2 : at) ?? 0;
    return point > 0xffff ? point : unit;
  }

  #past(at: number, backward: boolean): number {
    return at + (this.#read(at, backward) > 0xffff ? 2 : 1) * (backward ? -1 : 1);
  }

  #backtrack(): boolean {
    const choices = this.#choices;
    if (choices.length === 0) return false;
    const runLimit = choices.pop()!;
    this.#undo(choices.pop()!);
    this.#at = choices.pop()!;
    this.#next = choices.pop()!;
    if (runLimit >= 0) {
      // A run gives back one character, and stays on offer while it has more to give.
      this.#at = this.#past(this.#at, runLimit < this.#at);
      if (this.#at !== runLimit) this.#offer(this.#next, runLimit);
    }
    return true;
  }

  #restart(): boolean {
    const { code: [first], multiline } = this.#program;
    const { length } = this.#text;
    if (this.#start >= length || (first.op === "^" && !multiline)) return false;
    let at = this.#past(this.#start, false);
    if (first.op === "run" && first.min > 0) {
      const end = Math.min(length, at + OPERATIONS_PER_SLICE);
      for (let code; at < end && !first.test(code = this.#read(at, false));) {
        this.operations += code > 255 ? 2 : 0.25;
        at += code > 0xffff ? 2 : 1;
      }
    }
    this.#undo(0);
    this.#start = this.#at = at;
    this.#next = 0;
    return true;
  }

  #run({ test, min, max, backward }: Instruction): boolean {
    let at = this.#at;
    let shortest = at;
    let count = 0;
    for (; count < max; count++) {
      const code = this.#read(at, backward);
      this.operations += code > 255 ? 2 : 0.5;
      if (Number.isNaN(code) || !test(code)) break;
      at += (code > 0xffff ? 2 : 1) * (backward ? -1 : 1);
      if (count < min) shortest = at;
    }
    this.#at = at;
    if (count > min) this.#offer(this.#next, shortest);
    return count >= min;
  }

  #reference({ register, backward }: Instruction): boolean {
    const [from, to] = [this.registers[register], this.registers[register + 1]];
    if (from < 0 || to < 0) return true;
    const start = backward ? this.#at - (to - from) : this.#at;
    this.#at = backward ? start : start + to - from;
    if (start < 0 || this.#at > this.#text.length) return false;
    this.operations += (to - from) / 4;
    const wanted = this.#text.slice(from, to);
    const found = this.#text.slice(start, start + to - from);
    if (!this.#program.ignoreCase) return wanted === found;
    return wanted.toUpperCase() === found.toUpperCase();
  }

  #loop({ register, min, max, lazy, target }: Instruction): void {
    const count = this.registers[register];
    if (count < min) return;
    if (count < max) this.#offer(lazy ? this.#next : target);
    if (count >= max || lazy) this.#next = target;
  }

  /** Gives whether matching can go on from here. */
  #execute(instruction: Instruction): boolean {
    const { op, register, other, target } = instruction;
    const { registers } = this;
    const text = this.#text;
    const at = this.#at;
    switch (op) {
      case "run":
        return this.#run(instruction);
      case "fork":
        this.#offer(target);
        return true;
      case "jump":
        this.#next = target;
        return true;
      case "save":
        this.#set(register, at);
        return true;
      case "clear":
        this.operations += other - register;
        for (let i = register; i < other; i++) if (registers[i] >= 0) this.#set(i, -1);
        return true;
      case "enter":
        this.#set(register, 0);
        return true;
      case "loop":
        this.#loop(instruction);
        return true;
      case "again": {
        const isOptional = registers[register] >= instruction.min;
        if (!isOptional || instruction.max < Infinity) this.#set(register, registers[register] + 1);
        this.#next = target;
        // An optional iteration must take something, or the loop would never end.
        return !isOptional || other < 0 || registers[other] !== at;
      }
      case "mark":
        this.#set(register, at);
        this.#set(other, this.#choices.length / CHOICE_SIZE);
        return true;
      case "cut":
        // A lookaround takes no text and is never tried a second way.
        this.#at = registers[register];
        this.#choices.length = registers[other] * CHOICE_SIZE;
        return true;
      case "reference":
        return this.#reference(instruction);
      case "^":
        return at === 0 || (this.#program.multiline && isLineEnd(text.charCodeAt(at - 1)));
      case "$":
        return at === text.length || (this.#program.multiline && isLineEnd(text.charCodeAt(at)));
      case "\\b":
      case "\\B":
        return (isWord(text.charCodeAt(at - 1)) !== isWord(text.charCodeAt(at))) === (op === "\\b");
      default:
        return false;
    }
  }
}

/**
 * Finds the first match at or after `from`. Gives the start and end of the match and
 * then of each group, with -1 for a group that took no part. Yields when `budget` is due.
 */
export function* search(
  program: Program,
  text: string,
  from: number,
  budget: Budget,
): Generator<undefined, number[] | undefined, unknown> {
  if (from > text.length) return undefined;
  const machine = new Machine(program, text, from);
  while (true) {
    const found = machine.advance();
    budget.spend(Math.ceil(machine.operations / OPERATIONS_PER_STEP));
    if (found !== undefined) return found ? machine.registers.slice(0, program.bounds) : undefined;
    machine.operations = 0;
    if (budget.due) yield;
  }
}
