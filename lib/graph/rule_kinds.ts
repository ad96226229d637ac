/**
 * What each kind of rule means for the graph. How a kind is evaluated belongs to the engine.
 *
 * @module
 */
import { isDeepStrictEqual } from "node:util";
import type { AnyKey } from "./key.ts";
import type { Provider } from "./provider.ts";
import { providerRule, type Rule } from "./rule.ts";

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
  | { readonly kind: "collect"; readonly from: AnyKey; readonly over: AnyKey }
  | { readonly kind: "try"; readonly from: AnyKey };

interface RuleKind<R extends Rule> {
  /** Whether its node is an axis, with one value for each element of its input. */
  readonly isAxis: boolean;
  /** Whether it turns a failure above it into a value. */
  readonly catches: boolean;
  /** The axis that its input varies over and its node does not. */
  collectsOver(rule: R): AnyKey | undefined;
  /** The names under which it receives `reads`, if they have names. */
  inputNames(rule: R): string[];
  /** A copy that provides `key`, with every other key that it names passed through `change`. */
  rewire(rule: R, key: AnyKey, change: (named: AnyKey) => AnyKey): Rule;
  /** Whether two rules that read the same keys give the same value. */
  isSame(a: R, b: R): boolean;
  /** What made the rule, for messages. */
  describe(rule: R): string;
  /** The rule as `getProvider()` shows it. A parameter with no value has no source. */
  source(rule: R): KeySource | undefined;
}

/** The facts of a rule that has no fields but `key` and `reads`. */
const PLAIN = {
  isAxis: false,
  catches: false,
  collectsOver: () => undefined,
  inputNames: () => [],
  rewire: (rule, key, change) => ({ ...rule, key, reads: rule.reads.map(change) }),
  isSame: () => true,
  describe: ({ kind }) => `${kind}()`,
} satisfies Omit<RuleKind<Rule>, "source">;

const RULE_KINDS: { [Kind in Rule["kind"]]: RuleKind<Rule & { kind: Kind }> } = {
  provider: {
    ...PLAIN,
    inputNames: ({ provider }) => Object.keys(provider.inputs),
    rewire({ provider }, output, change) {
      const inputs = Object.entries(provider.inputs).map(([name, read]) => [name, change(read)]);
      return providerRule(provider.wire({ inputs: Object.fromEntries(inputs), output }));
    },
    isSame: ({ provider: a }, { provider: b }) =>
      a.code === b.code && isDeepStrictEqual(Object.keys(a.inputs), Object.keys(b.inputs)) &&
      isDeepStrictEqual([a.config, a.policies], [b.config, b.policies]),
    describe: ({ provider }) => `the provider ${provider.id}`,
    source: ({ provider }) => ({ kind: "function", provider, source: `${provider.code.run}` }),
  },
  parameter: {
    ...PLAIN,
    isSame: (a, b) => isDeepStrictEqual(a.set, b.set),
    describe: () => "set()",
    source: ({ kind, set }) => set && { kind, value: set.value },
  },
  each: { ...PLAIN, isAxis: true, source: ({ kind, reads }) => ({ kind, from: reads[0] }) },
  collect: {
    ...PLAIN,
    collectsOver: ({ over }) => over,
    rewire: (rule, key, change) => ({
      ...rule,
      key,
      reads: rule.reads.map(change),
      over: change(rule.over),
    }),
    isSame: (a, b) => a.over.name === b.over.name,
    source: ({ kind, reads, over }) => ({ kind, from: reads[0], over }),
  },
  alias: { ...PLAIN, source: ({ kind, reads }) => ({ kind, from: reads[0] }) },
  try: { ...PLAIN, catches: true, source: ({ kind, reads }) => ({ kind, from: reads[0] }) },
};

/** The facts of a rule's kind. Pass its methods only rules of that kind. */
export function kindOf(rule: Rule): RuleKind<Rule> {
  return RULE_KINDS[rule.kind];
}

/** A rule as users see it. */
export function sourceOf(rule: Rule | undefined): KeySource | undefined {
  return rule && kindOf(rule).source(rule);
}
