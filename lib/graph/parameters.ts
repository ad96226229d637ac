/**
 * Describes a graph's parameters, and finds their values for one run.
 *
 * @module
 */
import { type Issue, messageOf, pointerTo, ValidationError } from "../errors.ts";
import { didYouMean } from "../suggest.ts";
import { missingInputs } from "./check.ts";
import { GraphError } from "./errors.ts";
import type { Graph, GraphNode } from "./graph.ts";
import { type AnyKey, expectKey, type Param, type Schema } from "./key.ts";
import type { Declaration } from "./rule.ts";
import { merge } from "./rule_book.ts";
import { hasChangingDefault, isOptional, type JsonSchema, jsonSchemaOf } from "./schema.ts";
import {
  issuesOf,
  validateWithSchema,
  type Validator,
  type Verdict,
  verdictNow,
} from "./validate.ts";

/** One input of a graph, with enough to build a form. */
export interface ParameterInfo {
  /** Its key. */
  readonly key: AnyKey;
  /** `set`: it has a value. `default`: its schema lets it be left out. `missing`: a run must give it. */
  readonly status: "set" | "default" | "missing";
  /** What `set` gave it. */
  readonly value?: unknown;
  /** Its schema's default. */
  readonly default?: unknown;
  /** What it means. */
  readonly description?: string;
  /** What it accepts, as far as JSON Schema can say. */
  readonly jsonSchema: JsonSchema;
}

/** What the parameters of a run are checked against, beyond its own graph. */
export interface ParameterRules {
  /** Checks a value; `false` turns that off. */
  readonly validate: Validator | false;
  /** The pipeline's key of that name, if it has one. */
  find(key: AnyKey): AnyKey | undefined;
  /** The pipeline's keys, and which have a rule. Only a message needs them. */
  names(): { all: readonly string[]; provided: readonly string[] };
}

/** Whether a document gives a parameter a default of its own. */
export function hasDefault(declared: Declaration | undefined): boolean {
  return declared?.jsonSchema !== undefined && !declared.mirrorsKey &&
    "default" in declared.jsonSchema && !declared.schema?.ignoresDefault;
}

/** Whether a run must give a parameter, can leave it to a default, or finds it set. */
export function statusOf({ key, rule }: GraphNode, graph: Graph): ParameterInfo["status"] {
  if (rule.kind === "parameter" && rule.set !== undefined) return "set";
  const declared = graph.declarations.get(key.name);
  return hasDefault(declared) || isOptional(key.schema) ? "default" : "missing";
}

function ownDefault(key: AnyKey): { default?: unknown } {
  if (!isOptional(key.schema) || hasChangingDefault(key.schema)) return {};
  const verdict = verdictNow(validateWithSchema(key, undefined));
  return !verdict || verdict.issues || verdict.value === undefined
    ? {}
    : { default: verdict.value };
}

/** Describes a parameter. The document's declaration overrides the key's own schema. */
export function describeParameter(node: GraphNode, graph: Graph): ParameterInfo {
  const { key, rule } = node;
  const declared = graph.declarations.get(key.name);
  const own = jsonSchemaOf(key.schema);
  const sameType = !declared?.jsonSchema?.type || declared.jsonSchema.type === own?.type;
  const jsonSchema: JsonSchema = {
    ...(sameType && own),
    ...declared?.jsonSchema,
    ...(declared?.description !== undefined && { description: declared.description }),
  };
  const usesDefault = "default" in jsonSchema && !declared?.schema?.ignoresDefault;
  const description = jsonSchema.description ?? own?.description;
  return {
    key,
    status: statusOf(node, graph),
    ...(rule.kind === "parameter" && rule.set),
    ...(usesDefault ? { default: jsonSchema.default } : ownDefault(key)),
    ...(typeof description === "string" && { description }),
    jsonSchema,
  };
}

/** A run's `params` by key name. The last value for a key wins. */
export function indexParams(params: readonly Param[] = []): Map<string, Param> {
  if (!Array.isArray(params)) {
    throw new GraphError('"params" must be a list such as [MinRain.is(4)]');
  }
  const given = new Map<string, Param>();
  for (const param of params) {
    expectKey(param?.key, 'The key of an entry of "params" (write Key.is(value))');
    const { name, isPattern } = param.key;
    if (isPattern) {
      throw new GraphError(
        `Cannot give "${name}" to one run: it has a type variable; name each key, or use set()`,
        { key: name },
      );
    }
    given.set(name, param);
  }
  return given;
}

/** Checks a given value by the document's schema, and then by the key's own. */
export async function checkValue(
  key: AnyKey,
  value: unknown,
  { declared, validate }: { declared?: Declaration; validate: Validator | false },
): Promise<Verdict> {
  if (validate === false) return { value };
  let verdict: Verdict;
  try {
    const first = await ownCheck(declared)?.["~standard"].validate(value) ?? { value };
    verdict = first.issues ? first : await validate(key, first.value);
  } catch (error) {
    // A transform such as `new URL(text)` throws, where a refinement would report an issue.
    return { issues: [{ message: messageOf(error) }] };
  }
  if (typeof verdict === "object" && verdict !== null && ("value" in verdict || verdict.issues)) {
    return verdict;
  }
  throw new GraphError(`"validate" must return { value } or { issues }, and did not for "${key}"`, {
    key: key.name,
  });
}

/** The check that a document adds to the key's. */
function ownCheck(declared: Declaration | undefined): Schema | undefined {
  return declared?.mirrorsKey ? undefined : declared?.schema;
}

/** What is wrong with a value that a document holds, as far as can be said without waiting. */
export function issuesNow(
  key: AnyKey,
  value: unknown,
  { declared, validate }: Parameters<typeof checkValue>[2],
): Issue[] {
  if (validate === false) return [];
  try {
    const first = verdictNow(ownCheck(declared)?.["~standard"].validate(value) ?? { value });
    const verdict = !first || first.issues ? first : verdictNow(validate(key, first.value));
    return issuesOf(verdict?.issues ?? []);
  } catch (error) {
    return [{ pointer: "", detail: messageOf(error) }];
  }
}

/** The verdict on a parameter that nothing gave, or `undefined` if it is missing. */
async function checkAbsent(
  key: AnyKey,
  checks: { declared?: Declaration; validate: Validator | false },
): Promise<Verdict | undefined> {
  if (hasDefault(checks.declared)) {
    return checkValue(key, structuredClone(checks.declared!.jsonSchema!.default), checks);
  }
  const verdict = isOptional(key.schema) ? await validateWithSchema(key, undefined) : undefined;
  return verdict?.issues ? undefined : verdict;
}

const SUGGESTIONS = 20;

/**
 * Returns the valid values of a graph's parameters, in its order. Every mistake is reported at once.
 *
 * @throws {ValidationError} For a bad or unknown parameter, with pointers such as `/MinRain`.
 * @throws {MissingInputError} If the only mistake is that some have no value.
 */
export async function bindParameters(
  graph: Graph,
  given: ReadonlyMap<string, Param>,
  rules: ParameterRules,
): Promise<unknown[]> {
  const issues: Issue[] = [];
  const missing: GraphNode[] = [];
  const values: unknown[] = [];
  const checksFor = ({ name }: AnyKey): Parameters<typeof checkValue>[2] => ({
    declared: graph.declarations.get(name),
    validate: rules.validate,
  });
  function note(name: string, verdict: Verdict): void {
    for (const issue of issuesOf(verdict.issues ?? [], pointerTo(name))) issues.push(issue);
  }

  for (const node of graph.parameters) {
    const param = given.get(node.key.name);
    const key = param ? merge(node.key, param.key) : node.key;
    const source = param ?? (node.rule.kind === "parameter" ? node.rule.set : undefined);
    const checks = checksFor(key);
    const isUnchecked = !key.schema && !checks.declared?.schema &&
      rules.validate === validateWithSchema;
    const verdict = source === undefined
      ? await checkAbsent(key, checks)
      : isUnchecked
      ? { value: source.value }
      : await checkValue(key, source.value, checks);
    if (verdict === undefined) missing.push(node);
    else if (verdict.issues) note(key.name, verdict);
    else values.push(verdict.value);
  }
  for (const [name, param] of given) {
    if (graph.byName.has(name)) continue;
    const key = rules.find(param.key);
    if (key !== undefined) note(name, await checkValue(key, param.value, checksFor(key)));
    else {
      const hint = issues.length < SUGGESTIONS ? didYouMean(name, rules.names().all) : "";
      issues.push({ pointer: pointerTo(name), detail: `There is no parameter "${name}"${hint}` });
    }
  }

  if (issues.length === 0 && missing.length === 0) return values;
  if (issues.length === 0) throw missingInputs(graph, missing, rules.names().provided);
  const absent = missing.map(({ key }) => requiredIssue(key.name));
  throw new ValidationError("Invalid parameters", [...issues, ...absent]);
}

/** The issue of a parameter that has no value. */
export function requiredIssue(name: string): Issue {
  return { pointer: pointerTo(name), detail: `"${name}" is required: it has no value or default` };
}
