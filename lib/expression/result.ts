/**
 * Turns an expression's result into plain data that shares nothing with the input.
 *
 * @module
 */
import { LimitError } from "../limits.ts";
import { fail } from "./errors.ts";
import { Meter } from "./meter.ts";
import { admit, fieldOf, namesOf } from "./reading.ts";
import { Callable, isList, type Run, setField, type Value } from "./values.ts";
import { deeper } from "./walks.ts";

/**
 * Copies a result. It is bounded by its size as JSON instead of by steps, and a shared
 * part, though copied once, counts each time: hashing and serializing visit every occurrence.
 *
 * @throws {LimitError} If its JSON would be over `maxBytes`.
 */
export function plainResult(result: Value, evaluation: Run, maxBytes: number): unknown {
  const run = { ...evaluation, meter: new Meter(Infinity) };
  const copies = new Map<object, { copy: unknown; bytes: number; height: number }>();
  let total = 0;
  let deepest = 0;

  function count(bytes: number): void {
    if ((total += bytes) <= maxBytes) return;
    const limit = { limit: "outputBytes", max: maxBytes } as const;
    throw new LimitError("The expression's result is too large", limit);
  }

  function copyOf(value: Value, depth: number): unknown {
    if (typeof value !== "object" || value === null) {
      count(typeof value === "string" ? value.length + 2 : 1);
      // JSON has no negative zero, which `-20 * 0` gives.
      return value === 0 ? 0 : value ?? null;
    }
    if (value instanceof Callable) {
      fail({ message: "The result holds a function or a regular expression; call it to get data" });
    }
    const known = copies.get(value);
    if (known !== undefined) {
      count(known.bytes);
      deepest = Math.max(deepest, deeper(depth + known.height));
      return known.copy;
    }
    const [before, deepestBefore] = [total, deepest];
    deepest = deeper(depth);
    let copy: unknown[] | Record<string, unknown>;
    if (isList(value)) {
      count(Math.max(2, value.length + 1));
      copy = Array.from(value, (item) => copyOf(admit(item, run), deeper(depth)));
    } else {
      count(1);
      copy = {};
      for (const name of namesOf(value, run)) {
        const field = fieldOf(value, name, run);
        if (field === undefined) continue;
        count(name.length + 4);
        setField(copy, name, copyOf(field, deeper(depth)));
      }
    }
    copies.set(value, { copy, bytes: total - before, height: deepest - depth - 1 });
    deepest = Math.max(deepest, deepestBefore);
    return copy;
  }

  return result === undefined ? undefined : copyOf(result, 0);
}
