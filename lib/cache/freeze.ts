/**
 * Makes a value read-only, so that many calls can share one copy of it.
 *
 * @module
 */

function refuse(): never {
  throw new TypeError("Cannot change a shared input");
}

/** Freezing does not reach the contents of these classes, so their mutators are masked. */
function masked(prototype: object, mutators: RegExp): [object, object] {
  const names = Object.getOwnPropertyNames(prototype).filter((name) => mutators.test(name));
  const masks = Object.fromEntries(names.map((name) => [name, { value: refuse }]));
  return [prototype, Object.create(prototype, masks)];
}

const READ_ONLY = new Map([
  masked(Map.prototype, /^(set|delete|clear|getOrInsert.*)$/),
  masked(Set.prototype, /^(add|delete|clear)$/),
  masked(Date.prototype, /^set/),
]);

/**
 * Freezes a tree of values in place, so that any change throws a `TypeError`.
 * Returns false if it holds something that cannot be frozen, such as a typed array.
 */
export function deepFreeze(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return true;
  const prototype = Object.getPrototypeOf(value);
  const readOnly = READ_ONLY.get(prototype);
  if (readOnly !== undefined) Object.setPrototypeOf(value, readOnly);
  else if (prototype !== Object.prototype && prototype !== Array.prototype && prototype !== null) {
    return false;
  }
  const parts = value instanceof Map || value instanceof Set ? [...value] : Object.values(value);
  Object.freeze(value);
  return parts.every(deepFreeze);
}
