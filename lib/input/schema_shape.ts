/**
 * Summarizes what a JSON Schema accepts, for converting text. It validates nothing.
 *
 * @module
 */

/** A JSON Schema: an object, or `true` or `false`. */
export type SchemaOrBoolean = boolean | object;

/** The values that a schema may accept, over all its branches. */
export interface Shape {
  /** The types of which it takes any value. "integer" counts as "number". */
  readonly types: ReadonlySet<string>;
  /** The values that `enum` and `const` list. */
  readonly choices: readonly unknown[];
  /** Whether it names no type and no choice. */
  readonly untyped: boolean;
  /** Whether it has a default. */
  readonly hasDefault: boolean;
  /** Whether it takes `""`. */
  readonly takesEmptyText: boolean;
  /** The schemas of a list's items. */
  readonly items: readonly unknown[];
  /** The schemas of a tuple's items, by position. */
  readonly tuple: readonly unknown[];
}

type Node = Readonly<Record<string, unknown>>;

function isNode(value: unknown): value is Node {
  return typeof value === "object" && value !== null;
}

function listOf(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : value === undefined ? [] : [value];
}

function resolve(root: SchemaOrBoolean, ref: unknown): unknown {
  if (typeof ref !== "string" || !/^#(?:\/|$)/.test(ref)) return undefined;
  let node: unknown = root;
  for (const segment of ref.split("/").slice(1)) {
    if (!isNode(node)) return undefined;
    let name = segment.replaceAll("~1", "/").replaceAll("~0", "~");
    try {
      if (!Object.hasOwn(node, name)) name = decodeURIComponent(name);
    } catch { /* A stray "%" names nothing. */ }
    node = Object.hasOwn(node, name) ? node[name] : undefined;
  }
  return node;
}

function typesOf(node: Node): readonly unknown[] {
  if (node.type !== undefined) return listOf(node.type);
  if (node.properties !== undefined) return ["object"];
  if (node.items !== undefined || node.prefixItems !== undefined) return ["array"];
  const bounds = [node.minimum, node.maximum, node.exclusiveMinimum, node.exclusiveMaximum];
  if (bounds.some((bound) => bound !== undefined)) return ["number"];
  return (node.pattern ?? node.minLength ?? node.maxLength) !== undefined ? ["string"] : [];
}

/** The shape of a value that fits any of `schemas`. References are resolved in `root`. */
export function shapeOf(schemas: readonly unknown[], root: SchemaOrBoolean): Shape {
  const types = new Set<string>();
  const choices: unknown[] = [];
  const items: unknown[] = [];
  let tuple: readonly unknown[] = [];
  let hasDefault = false;
  let emptyRefused = false;
  // A set visits what is added while it is iterated, and each node once, so cycles end.
  const nodes = new Set(schemas);
  for (const node of nodes) {
    if (!isNode(node)) continue;
    nodes.add(resolve(root, node.$ref));
    for (const branch of [node.anyOf, node.oneOf, node.allOf].flatMap(listOf)) nodes.add(branch);
    hasDefault ||= node.default !== undefined;
    emptyRefused ||= Boolean(node.minLength || node.pattern || node.format);
    if (node.nullable === true) types.add("null");
    if (node.const !== undefined) choices.push(node.const);
    else if (Array.isArray(node.enum)) { for (const choice of node.enum) choices.push(choice); }
    else for (const type of typesOf(node)) types.add(type === "integer" ? "number" : String(type));
    const positional = node.prefixItems ?? node.items;
    if (Array.isArray(positional)) tuple = positional;
    items.push(Array.isArray(node.items) ? node.additionalItems : node.items);
  }
  const untyped = types.size === 0 && choices.length === 0;
  const takesEmptyText = (types.has("string") && !emptyRefused) || choices.includes("");
  return { types, choices, untyped, hasDefault, takesEmptyText, items, tuple };
}
