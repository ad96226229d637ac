/**
 * Works out what a node's config adds to its key.
 *
 * A config is hashed as it was parsed, and so with its defaults. A schema may
 * parse it into a value with no JSON encoding, such as a function. Such a part is then
 * known by what it was made of: the written config and the schema.
 *
 * @module
 */
import { Opaque } from "../../cache/from_json.ts";
import type { Schema } from "../../graph/key.ts";
import { jsonSchemaOf } from "../../graph/schema.ts";
import type { Program, ProviderCall } from "../program.ts";
import { HashedValue } from "./hashed_value.ts";

/** A config, ready to be hashed. */
export interface ConfigParts {
  /** What distinguishes it from every other config. */
  readonly identity: readonly unknown[];
  /** Why it cannot be hashed, if it cannot. */
  readonly fault?: string;
  /** A copy of it, if there is one, as it was when it was hashed. */
  readonly parsed?: HashedValue;
}

/** Many nodes may have one schema, and describing it is slow. */
const DESCRIPTIONS = new WeakMap<Schema, string>();

/** The description holds the defaults, which a transform may have removed from the config. */
function descriptionOf(schema: Schema): string {
  if (!DESCRIPTIONS.has(schema)) DESCRIPTIONS.set(schema, JSON.stringify([jsonSchemaOf(schema)]));
  return DESCRIPTIONS.get(schema)!;
}

/** A tree as text, with a function as its source and any other opaque part as its class. */
function outlineOf(tree: unknown): string {
  return JSON.stringify(tree, (_, part) => {
    if (!(part instanceof Opaque)) return part;
    const { value } = part;
    const code = typeof value === "function" ? value : Object.getPrototypeOf(value)?.constructor;
    return { $edgeline: typeof code === "function" && Function.prototype.toString.call(code) };
  });
}

/** The parts of the config of a call. */
export function configParts({ code, configured }: ProviderCall, program: Program): ConfigParts {
  const { written, cache } = configured;
  const ttlSeconds = typeof cache === "object" ? cache.ttlSeconds : null;
  const parsed = configured.parsed === undefined
    ? undefined
    : HashedValue.of(configured.parsed, program);
  if (parsed?.fault === undefined) return { identity: [parsed?.digest, true, ttlSeconds], parsed };
  const { digest, fault } = written === undefined ? parsed : HashedValue.of(written, program);
  if (fault !== undefined) return { identity: [], fault: fault.message, parsed };
  const identity = [digest, outlineOf(parsed.tree), descriptionOf(code.configSchema!), ttlSeconds];
  return { identity, parsed };
}
