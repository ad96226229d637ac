/**
 * Finds where a module defines providers, decorators and codecs, and under which names.
 *
 * A definition in a factory that takes the name as an argument has a site for each call of that
 * factory.
 *
 * @module
 */
import type { CodeKind } from "../../lib/graph/code_version.ts";
import { type Calls, parameterOf } from "./slicer.ts";
import { EDGELINE, isExtension } from "./specifiers.ts";
import { isFunction, nameOf, type Node, type NodeOf, type Syntax } from "./syntax.ts";

const MAKERS = /^(provider|derive|decorator)$/;
const CODEC_FIELDS = ["name", "type", "encode", "decode"];
/** These options cannot change a result, or are in its key already. */
const NOT_CODE =
  /^(name|version|description|inputs|openInputs|output|cache|retry|timeoutMs|throttle|effect|trackCode)$/;
/** Ends the search through constants and factories that refer to each other. */
const MAX_DEPTH = 8;

/** A definition whose name is known. */
export interface Site {
  readonly kind: CodeKind;
  readonly name: string;
  /** Absent for a codec, or if it is computed. */
  readonly version?: string;
  readonly node: Node;
  /** The expressions that decide its results. */
  readonly roots: readonly Node[];
  readonly calls: Calls;
  /** Whether the text alone does not say which function it gets. */
  readonly isChosenLate: boolean;
}

/** Code that may define something under a name that is computed. */
export interface UnnamedSite {
  readonly node: Node;
  /** What the name starts and ends with, as far as a template says. */
  readonly affixes?: readonly [string, string];
}

/** An expression's value is unknown, or depends on the call of this factory. */
type Unknown = { readonly type: "Unknown"; readonly factory?: Node };
/** `undefined` is a property or an argument that is not given. */
type Value = Node | Unknown | undefined;

const UNKNOWN: Unknown = { type: "Unknown" };

/** Evaluates expressions as far as constants and the given calls allow. */
class Reader {
  readonly #syntax: Syntax;
  readonly #calls: Calls;

  constructor(syntax: Syntax, calls: Calls) {
    this.#syntax = syntax;
    this.#calls = calls;
  }

  value(node: Value, depth = 0): Value {
    if (depth > MAX_DEPTH || node?.type === "SpreadElement") return UNKNOWN;
    if (node?.type !== "Identifier") return node;
    const variable = this.#syntax.variableOf(node);
    if (variable === undefined) return UNKNOWN;
    const parameter = parameterOf(variable);
    if (!parameter) return this.value(this.#syntax.initialValueOf(variable) ?? UNKNOWN, depth + 1);
    const { code, place } = parameter;
    const given = this.#calls.get(code)?.arguments.slice(0, place + 1);
    if (given === undefined) return { type: "Unknown", factory: code };
    const isReassigned = variable.references.some((one) => one.isWrite());
    if (isReassigned || given.some(({ type }) => type === "SpreadElement")) return UNKNOWN;
    const [declared] = variable.identifiers;
    if (code.params[place] === declared) return this.value(given[place], depth + 1);
    const property = this.#syntax.parentOf(declared);
    const name = property.type === "Property" &&
      this.#syntax.parentOf(property) === code.params[place] && nameOf(property);
    return name ? this.field(given[place], name, depth + 1) : UNKNOWN;
  }

  field(node: Value, name: string, depth = 0): Value {
    const object = this.value(node, depth);
    if (object === undefined || object.type === "Unknown") return object;
    if (object.type !== "ObjectExpression") return UNKNOWN;
    for (const one of object.properties.toReversed()) {
      const value = one.type === "SpreadElement"
        ? this.field(one.argument, name, depth + 1)
        : nameOf(one) === name
        ? one.kind === "init" ? this.value(one.value, depth + 1) : UNKNOWN
        : nameOf(one) === undefined
        ? UNKNOWN
        : undefined;
      if (value !== undefined) return value;
    }
    return undefined;
  }

  text(node: Value, depth = 0): string | Unknown {
    const value = this.value(node, depth);
    if (value?.type === "Literal") return `${value.value}`;
    if (value?.type !== "TemplateLiteral") return value?.type === "Unknown" ? value : UNKNOWN;
    const parts = value.quasis.flatMap(({ value: { cooked }, tail }, place) =>
      tail ? [cooked!] : [cooked!, this.text(value.expressions[place], depth + 1)]
    );
    return parts.find((part) => typeof part !== "string") ?? parts.join("");
  }
}

/** The parts of an object of options that are code. */
function codeIn(options: Node | undefined): Node[] {
  if (options?.type !== "ObjectExpression") return options ? [options] : [];
  return options.properties.filter((one) =>
    one.type === "SpreadElement" || !NOT_CODE.test(nameOf(one) ?? "")
  );
}

function isCodec(node: Node): boolean {
  return node.type === "ObjectExpression" &&
    CODEC_FIELDS.every((field) =>
      node.properties.some((one) => one.type === "Property" && nameOf(one) === field)
    );
}

/** The definitions of a module. */
export class Sites {
  readonly named: Site[] = [];
  readonly unnamed: UnnamedSite[] = [];
  readonly #syntax: Syntax;

  constructor(syntax: Syntax) {
    this.#syntax = syntax;
    for (const node of syntax.nodes) {
      if (isCodec(node)) this.#add("codec", node, new Map());
      const parent = syntax.parentOf(node);
      const from = parent.type.startsWith("Import") ? undefined : this.#importOf(node);
      if (from === undefined || parent.type === "ExportSpecifier") continue;
      const isMaker = from.source === EDGELINE && MAKERS.test(from.name);
      const callee = parent.type === "SequenceExpression" ? parent : node;
      const call = syntax.parentOf(callee);
      if (isMaker && call.type === "CallExpression" && call.callee === callee) {
        this.#add(from.name, call, new Map());
      } else if (isMaker || isExtension(from.source)) this.unnamed.push({ node });
    }
  }

  /** The bundler turns a module with `export * from "a package"` into an object of this name. */
  #importOf(node: Node): ReturnType<Syntax["importOf"]> {
    const isReExport = node.type === "MemberExpression" && node.object.type === "Identifier" &&
      /_exports\d*$/.test(node.object.name);
    return isReExport
      ? { source: EDGELINE, name: nameOf(node) ?? "" }
      : this.#syntax.importOf(node);
  }

  #add(maker: string, node: Node, calls: Calls): void {
    const read = new Reader(this.#syntax, calls);
    const given = maker === "codec" ? [node] : (node as NodeOf<"CallExpression">).arguments;
    const isDerived = maker === "derive";
    const options = given[isDerived ? 3 : 0];
    const written = isDerived ? read.value(given[0]) : read.field(options, "name");
    const name = read.text(written);
    if (typeof name !== "string") {
      const callers = name.factory && calls.size < MAX_DEPTH && this.#syntax.callsOf(name.factory);
      for (const call of callers || []) {
        this.#add(maker, node, new Map(calls).set(name.factory!, call));
      }
      const quasis = written?.type === "TemplateLiteral" ? written.quasis : undefined;
      const affixes = quasis && [quasis[0].value.cooked!, quasis.at(-1)!.value.cooked!] as const;
      if (!callers) this.unnamed.push({ node, affixes });
      return;
    }
    const declared = read.field(options, "version");
    const version = declared === undefined ? "1" : read.text(declared);
    const functions = maker === "codec"
      ? ["encode", "decode"].map((field) => read.field(options, field))
      : [
        isDerived
          ? read.value(given[2])
          : read.field(options, maker === "provider" ? "run" : "wrap"),
      ];
    this.named.push({
      kind: isDerived ? "provider" : maker as CodeKind,
      name,
      version: maker !== "codec" && typeof version === "string" ? version : undefined,
      node,
      roots: given.some(({ type }) => type === "SpreadElement")
        ? given
        : [...given.slice(2, 3), ...codeIn(options)],
      calls,
      isChosenLate: !functions.every((one) => one?.type !== "Unknown" && isFunction(one)),
    });
  }
}
