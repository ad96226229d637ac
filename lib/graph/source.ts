import type { AnyKey } from "./key.ts";
import type { Provider } from "./provider.ts";
import type { Rule } from "./rule.ts";

/** Where a key's value comes from. A parameter whose value is a function is still a `parameter`. */
export type KeySource<T = unknown> =
  | {
    readonly kind: "function";
    /** With any type variables filled in. */
    readonly provider: Provider;
    /** The source text of its `run`. */
    readonly source: string;
  }
  | { readonly kind: "parameter"; readonly value: T }
  | { readonly kind: "each" | "alias"; readonly from: AnyKey }
  | { readonly kind: "collect"; readonly from: AnyKey; readonly over: AnyKey };

/** A rule as users see it. A parameter with no value has no source. */
export function sourceOf(rule: Rule | undefined): KeySource | undefined {
  if (rule === undefined) return undefined;
  switch (rule.kind) {
    case "provider":
      return { kind: "function", provider: rule.provider, source: `${rule.provider.code.run}` };
    case "parameter":
      return rule.set && { kind: "parameter", value: rule.set.value };
    case "collect":
      return { kind: "collect", from: rule.reads[0], over: rule.over };
    default:
      return { kind: rule.kind, from: rule.reads[0] };
  }
}

/** Whether a rule gives its key a value. */
export function provides(rule: Rule | undefined): rule is Rule {
  return rule !== undefined && (rule.kind !== "parameter" || rule.set !== undefined);
}
