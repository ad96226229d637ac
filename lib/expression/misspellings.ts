/**
 * Detects field names that are probably misspelt, from the data that an evaluation reads.
 *
 * JSONata treats an unknown field as "no match", so a typo gives a wrong result and no error.
 * A name is reported only if its place in the expression matched in no object at all, and one
 * of those objects has nearly the same name. Names are compared once, after the evaluation.
 *
 * @module
 */
import { isTypo } from "../suggest.ts";
import { type Node, type NodeOf, nodesOf } from "./syntax.ts";
import type { Fields } from "./values.ts";

/** These bound the time and memory of the detection, which the meter does not count. */
const MAX_PATH_STEPS_TRACKED = 1_000;
const MAX_OBJECTS_PER_PATH_STEP = 1_000;
const MAX_NAMES_COMPARED = 2_000;
const MAX_NAMES_PER_OBJECT = 1_000;
const MAX_PATH_STEPS_COMPARED = 100;
const MAX_REPORTED = 5;

/** Objects with too many names to be records. Every element of a mapped node may share one. */
const lookupTables = new WeakSet<Fields>();

function namesIn(objects: Iterable<Fields>): Set<string> {
  const names = new Set<string>();
  for (const object of objects) {
    if (names.size > MAX_NAMES_COMPARED) break;
    if (lookupTables.has(object)) continue;
    const own = object instanceof Map ? [...object.keys()] : Object.keys(object);
    if (own.length > MAX_NAMES_PER_OBJECT) lookupTables.add(object);
    else for (const name of own) names.add(String(name));
  }
  return names;
}

/** Whether the expression allows for both names, as `email ?? Email` does. */
function isAlternative(root: Node, step: Node, other: string): boolean {
  // The outermost conditions come first, and cover those inside them.
  const seen = new Set<Node>();
  for (const node of nodesOf(root)) {
    if (seen.has(node) || (node.type !== "condition" && node.type !== "fallback")) continue;
    const parts = [...nodesOf(node)];
    if (parts.includes(step)) {
      return parts.some((part) => part.type === "name" && part.value === other);
    }
    for (const part of parts) seen.add(part);
  }
  return false;
}

/** Records which names of an expression matched during one evaluation. */
export class Misspellings {
  /** The objects that lacked a step's field, or `null` once any object had it. */
  readonly #misses = new Map<NodeOf<"name">, Set<Fields> | null>();

  /** Notes that a step of a path was looked up in an object. */
  record(step: NodeOf<"name">, object: Fields, matched: boolean): void {
    const objects = this.#misses.get(step);
    if (objects === null) return;
    if (objects === undefined && this.#misses.size >= MAX_PATH_STEPS_TRACKED) return;
    if (matched) this.#misses.set(step, null);
    else if (objects === undefined) this.#misses.set(step, new Set([object]));
    else if (objects.size < MAX_OBJECTS_PER_PATH_STEP) objects.add(object);
  }

  /** One message for the likely misspellings in the expression `root`, if there are any. */
  describe(root: Node): string | undefined {
    const found = new Set<string>();
    let searches = 0;
    for (const [step, objects] of this.#misses) {
      if (objects === null) continue;
      if (found.size === MAX_REPORTED || ++searches > MAX_PATH_STEPS_COMPARED) break;
      const near = [...namesIn(objects)].find((name) => isTypo(step.value, name));
      if (near === undefined || isAlternative(root, step, near)) continue;
      found.add(
        `${JSON.stringify(step.value)} matches nothing, but the data has ${JSON.stringify(near)}`,
      );
    }
    return found.size === 0 ? undefined : `The field ${[...found].join("; the field ")}`;
  }
}
