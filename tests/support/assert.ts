/**
 * The part of `@std/assert` that the tests use, over `node:assert`, so that
 * every dependency comes from npm. Names and signatures are the same.
 *
 * @module
 */
import * as node from "node:assert";

// deno-lint-ignore no-explicit-any
type ErrorClass<E extends Error> = abstract new (...args: any[]) => E;

export const AssertionError = node.AssertionError;

export function fail(msg?: string): never {
  throw new AssertionError({ message: msg ?? "Failed assertion" });
}

export function assert(expr: unknown, msg = ""): asserts expr {
  if (!expr) fail(msg || "Expected a truthy value");
}

export function assertFalse(expr: unknown, msg = ""): asserts expr is false | 0 | "" | null {
  if (expr) fail(msg || "Expected a falsy value");
}

export function assertExists<T>(actual: T, msg?: string): asserts actual is NonNullable<T> {
  if (actual === undefined || actual === null) fail(msg ?? `Expected a value, got ${actual}`);
}

/** Puts `msg` before the diff; `node:assert` would drop the diff for it. */
function labelled(msg: string | undefined, check: () => void): void {
  try {
    check();
  } catch (error) {
    if (msg === undefined) throw error;
    fail(`${msg}: ${(error as Error).message}`);
  }
}

export function assertEquals<T>(actual: T, expected: T, msg?: string): void {
  labelled(msg, () => node.deepStrictEqual(actual, expected));
}

export function assertNotEquals<T>(actual: T, expected: T, msg?: string): void {
  labelled(msg, () => node.notDeepStrictEqual(actual, expected));
}

export function assertStrictEquals<T>(actual: unknown, expected: T, msg?: string): void {
  labelled(msg, () => node.strictEqual(actual, expected));
}

export function assertNotStrictEquals<T>(actual: T, expected: T, msg?: string): void {
  labelled(msg, () => node.notStrictEqual(actual, expected));
}

export function assertMatch(actual: string, expected: RegExp, msg?: string): void {
  labelled(msg, () => node.match(actual, expected));
}

export function assertNotMatch(actual: string, expected: RegExp, msg?: string): void {
  labelled(msg, () => node.doesNotMatch(actual, expected));
}

export function assertStringIncludes(actual: string, expected: string, msg?: string): void {
  assert(actual.includes(expected), `${msg ?? "Missing text"}: "${expected}" in "${actual}"`);
}

export function assertLessOrEqual<T>(actual: T, expected: T, msg?: string): void {
  assert(actual <= expected, `${msg ?? "Too large"}: expected ${actual} <= ${expected}`);
}

export function assertGreaterOrEqual<T>(actual: T, expected: T, msg?: string): void {
  assert(actual >= expected, `${msg ?? "Too small"}: expected ${actual} >= ${expected}`);
}

export function assertInstanceOf<T>(
  actual: unknown,
  // deno-lint-ignore no-explicit-any
  expectedType: abstract new (...args: any[]) => T,
  msg = "",
): asserts actual is T {
  assert(actual instanceof expectedType, msg || `Expected a ${expectedType.name}, got ${actual}`);
}

/** Cuts `actual` down to the fields that `shape` has, at every depth. */
function project(actual: unknown, shape: unknown): unknown {
  if (typeof actual !== "object" || !actual || typeof shape !== "object" || !shape) return actual;
  if (Array.isArray(shape) && Array.isArray(actual)) {
    return actual.slice(0, shape.length).map((item, i) => project(item, shape[i]));
  }
  if (Object.getPrototypeOf(shape) !== Object.prototype) return actual;
  return Object.fromEntries(
    Object.entries(shape).filter(([name]) => name in actual)
      .map(([name, part]) => [name, project(Reflect.get(actual, name), part)]),
  );
}

export function assertObjectMatch(
  // deno-lint-ignore no-explicit-any
  actual: Record<PropertyKey, any>,
  expected: Record<PropertyKey, unknown>,
  msg?: string,
): void {
  assertEquals(project(actual, expected), expected, msg);
}

function checkError(error: unknown, type?: ErrorClass<Error> | string, includes?: string): unknown {
  if (typeof type !== "function") return error;
  assertInstanceOf(error, type);
  if (includes !== undefined) assertStringIncludes(error.message, includes);
  return error;
}

export function assertThrows(fn: () => unknown, msg?: string): unknown;
export function assertThrows<E extends Error = Error>(
  fn: () => unknown,
  ErrorClass: ErrorClass<E>,
  msgIncludes?: string,
  msg?: string,
): E;
export function assertThrows(
  fn: () => unknown,
  type?: ErrorClass<Error> | string,
  msgIncludes?: string,
  msg?: string,
): unknown {
  try {
    fn();
  } catch (error) {
    return checkError(error, type, msgIncludes);
  }
  fail(msg ?? (typeof type === "string" ? type : "Expected the function to throw"));
}

export function assertRejects(fn: () => PromiseLike<unknown>, msg?: string): Promise<unknown>;
export function assertRejects<E extends Error = Error>(
  fn: () => PromiseLike<unknown>,
  ErrorClass: ErrorClass<E>,
  msgIncludes?: string,
  msg?: string,
): Promise<E>;
export async function assertRejects(
  fn: () => PromiseLike<unknown>,
  type?: ErrorClass<Error> | string,
  msgIncludes?: string,
  msg?: string,
): Promise<unknown> {
  const pending = fn();
  try {
    await pending;
  } catch (error) {
    return checkError(error, type, msgIncludes);
  }
  fail(msg ?? (typeof type === "string" ? type : "Expected the function to reject"));
}
