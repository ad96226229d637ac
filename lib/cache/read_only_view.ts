/**
 * Makes a value read-only, so that many calls can share one copy of it.
 *
 * Freezing alone is not enough: a write to a frozen object fails without a trace if its error is
 * caught, or outside strict mode. So each object and array is also wrapped in a proxy.
 *
 * @module
 */

/** For each `Map`, `Set` and `Date` of a view, the function that reports a write and throws. */
const REFUSALS = new WeakMap<object, () => never>();

/** Freezing does not reach the contents of these classes, so their mutators are overridden. */
function overriding(prototype: object, mutators: RegExp): [object, object] {
  function value(this: object): never {
    return REFUSALS.get(this)!();
  }
  const names = Object.getOwnPropertyNames(prototype).filter((name) => mutators.test(name));
  return [
    prototype,
    Object.create(prototype, Object.fromEntries(names.map((n) => [n, { value }]))),
  ];
}

const READ_ONLY = new Map([
  overriding(Map.prototype, /^(set|delete|clear|getOrInsert.*)$/),
  overriding(Set.prototype, /^(add|delete|clear)$/),
  overriding(Date.prototype, /^set/),
]);

function canView(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return true;
  const prototype = Object.getPrototypeOf(value);
  const isPlain = prototype === Object.prototype || prototype === Array.prototype ||
    prototype === null;
  const parts = value instanceof Map || value instanceof Set ? [...value] : Object.values(value);
  return (isPlain || READ_ONLY.has(prototype)) && parts.every(canView);
}

/**
 * Turns a private copy of a value into a view. A write to any part of the view calls `onWrite` and
 * throws a `TypeError`. A value that holds a typed array or another class gives `undefined`.
 */
export function readOnlyView(copy: unknown, onWrite: () => void): unknown {
  function refuse(): never {
    onWrite();
    throw new TypeError("Cannot change a large input that many elements share; copy it first");
  }
  const traps: ProxyHandler<object> = {
    set: refuse,
    deleteProperty: (target, name) => Reflect.deleteProperty(target, name) || refuse(),
    defineProperty: (target, name, field) =>
      Reflect.defineProperty(target, name, field) || refuse(),
    setPrototypeOf: refuse,
  };

  function view(value: unknown): unknown {
    if (typeof value !== "object" || value === null) return value;
    const prototype = READ_ONLY.get(Object.getPrototypeOf(value));
    if (prototype === undefined) {
      const fields = value as Record<string, unknown>;
      for (const name of Object.keys(fields)) fields[name] = view(fields[name]);
      return new Proxy(Object.freeze(value), traps);
    }
    const viewed = value instanceof Map
      ? new Map(Array.from(value, ([key, item]) => [view(key), view(item)]))
      : value instanceof Set
      ? new Set(Array.from(value, view))
      : value;
    REFUSALS.set(viewed, refuse);
    return Object.freeze(Object.setPrototypeOf(viewed, prototype));
  }

  return canView(copy) ? view(copy) : undefined;
}

/** Whether an object's prototype is that of `type`, or the replacement that a view gave it. */
export function isPrototypeOfType(prototype: object, type: { prototype?: object }): boolean {
  return prototype === type.prototype || prototype === READ_ONLY.get(type.prototype!);
}
