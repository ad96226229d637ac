/**
 * A rule says where one key's value comes from. Its keys may be patterns.
 *
 * @module
 */
import type { Issue } from "../errors.ts";
import type { AnyKey, Schema } from "./key.ts";
import type { AnyProvider } from "./provider.ts";
import type { JsonSchema } from "./schema.ts";

/** Where a key's value comes from. `reads` lists the keys that it is made from. */
export type Rule =
  & { readonly key: AnyKey; readonly reads: readonly AnyKey[] }
  & (
    | { readonly kind: "provider"; readonly provider: AnyProvider }
    | { readonly kind: "parameter"; readonly set?: { readonly value: unknown } }
    | { readonly kind: "collect"; readonly over: AnyKey }
    | { readonly kind: "each" | "alias" | "try" }
  );

/** What a document declares about a key, in addition to the key's own schema. */
export interface Declaration {
  /** The index of its node, so that a document keeps its order when it is written again. */
  readonly place: number;
  /** The indexes of its edges, by input name. */
  readonly edgePlaces: ReadonlyMap<string | undefined, number>;
  /** What the key means. */
  readonly description?: string;
  /** A parameter's schema, as written. */
  readonly jsonSchema?: JsonSchema;
  /** The same schema, ready to validate. */
  readonly schema?: Schema & {
    /** The keywords that check nothing. */
    readonly warnings: readonly Issue[];
    /** Whether `jsonSchema` has a `default` that is not used. */
    readonly ignoresDefault: boolean;
  };
  /**
   * Whether `jsonSchema` only restates the key's own schema, which then decides alone. The
   * JSON Schema can be stricter: it knows nothing of trimming, coercion or a pattern's flags.
   */
  readonly mirrorsKey?: boolean;
  /** Whether the document loads only with a registry that has the key. */
  readonly needsKey?: boolean;
}

/** A class and not an object literal, for speed: see `GraphNode`. */
class ProviderRule {
  readonly kind = "provider";
  readonly key: AnyKey;
  readonly reads: readonly AnyKey[];
  readonly provider: AnyProvider;

  constructor(provider: AnyProvider) {
    this.key = provider.output;
    this.reads = Object.values(provider.inputs);
    this.provider = provider;
  }
}

/** The rule of a provider's output. */
export function providerRule(provider: AnyProvider): Rule {
  return new ProviderRule(provider);
}

/** The rule of a key that is given to a run. */
export function parameterRule(key: AnyKey, set?: { value: unknown }): Rule {
  return { kind: "parameter", key, reads: [], set };
}

/** Whether a rule gives its key a value. */
export function provides(rule: Rule | undefined): rule is Rule {
  return rule !== undefined && (rule.kind !== "parameter" || rule.set !== undefined);
}
