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

function partsOf(value: object): unknown[] {
  return value instanceof Map || value instanceof Set ? [...value] : Object.values(value);
}

function canFreeze(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return true;
  const prototype = Object.getPrototypeOf(value);
  const isPlain = prototype === Object.prototype || prototype === Array.prototype ||
    prototype === null;
  return (isPlain || READ_ONLY.has(prototype)) && partsOf(value).every(canFreeze);
}

function freeze(value: unknown): void {
  if (typeof value !== "object" || value === null) return;
  const readOnly = READ_ONLY.get(Object.getPrototypeOf(value));
  if (readOnly !== undefined) Object.setPrototypeOf(value, readOnly);
  partsOf(Object.freeze(value)).forEach(freeze);
}

/**
 * Freezes a tree of values in place, so that any change throws a `TypeError`. If it holds
 * something that cannot be frozen, such as a typed array, it is left as it is, and this is false.
 */
export function deepFreeze(value: unknown): boolean {
  if (!canFreeze(value)) return false;
  freeze(value);
  return true;
}

/** Whether an object's prototype is that of `type`, or the stand-in that freezing gave it. */
export function isPrototypeOfType(prototype: object, type: { prototype?: object }): boolean {
  return prototype === type.prototype || prototype === READ_ONLY.get(type.prototype!);
}
