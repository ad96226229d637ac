import { DerivedKey } from "./derive.ts";
import { GraphError } from "./errors.ts";
import { Key } from "./key.ts";
import { type AnyProvider, Provider } from "./provider.ts";

/** Throws unless `value` is a provider. `action` is what was to be done with it. */
export function expectProvider(value: unknown, action: string): asserts value is AnyProvider {
  if (value instanceof Provider) return;
  if (value instanceof Key) {
    const advice = value instanceof DerivedKey
      ? `write Pipeline.of(${value.name}), or use ${value.name}.provider`
      : "only a key made by derive() has a provider";
    throw new GraphError(`Cannot ${action} the key "${value.name}": ${advice}`);
  }
  const what = typeof value === "function" ? `the plain function ${value.name}`.trim() : "it";
  throw new GraphError(
    `Cannot ${action} ${what}: a provider is made by provider({ name, inputs, output, run })`,
  );
}

/** Throws unless `value` is iterable. `taker` names the function that received it. */
export function expectProviders(value: unknown, taker: string): void {
  if (typeof value === "object" && value !== null && Symbol.iterator in value) return;
  throw new GraphError(`${taker} takes a list of providers, such as [clean, summarize]`);
}
