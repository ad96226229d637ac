/**
 * Resolves `$ref` within one schema: JSON Pointers, `$anchor`, and the `$id` of a subschema.
 * Nothing is ever fetched.
 *
 * @module
 */
import { isObject, type JsonObject } from "./json_schema_keywords.ts";

/** The base URI of a schema that has no `$id`. */
export const DEFAULT_BASE = "schema:/";

/** A subschema as written, and where it is. */
export interface Target {
  readonly written: unknown;
  /** Its JSON Pointer from the top of the whole schema. */
  readonly pointer: string;
  /** The URI that its references are relative to. */
  readonly base: string;
}

/** A reference as an absolute URI and a decoded fragment, if it is valid. */
function split(reference: string, base: string): [uri: string, fragment: string] | undefined {
  const [, path, fragment = ""] = /^([^#]*)(?:#(.*))?$/s.exec(reference)!;
  if (path !== "" && !URL.canParse(path, base)) return undefined;
  const uri = path === "" ? base : new URL(path, base).href;
  try {
    return [uri, decodeURIComponent(fragment)];
  } catch {
    return [uri, fragment];
  }
}

/** The subschemas that have a URI of their own. */
export class References {
  /** `null` marks a URI that two different subschemas claim. */
  readonly #targets = new Map<string, Target | null>();

  #add(uri: string, target: Target): void {
    const known = this.#targets.get(uri);
    if (known === undefined) this.#targets.set(uri, target);
    else if (JSON.stringify(known?.written) !== JSON.stringify(target.written)) {
      this.#targets.set(uri, null);
    }
  }

  /** Registers a subschema's `$id` and anchors, and returns the base URI for its contents. */
  register(written: JsonObject, pointer: string, outerBase: string): string {
    const id = written.$id ?? written.id;
    const [base, fragment] = (typeof id === "string" && split(id, outerBase)) || [outerBase, ""];
    const target = { written, pointer, base };
    if (base !== outerBase || pointer === "") this.#add(base, target);
    for (const anchor of [fragment, written.$anchor, written.$dynamicAnchor]) {
      if (typeof anchor === "string" && anchor !== "") this.#add(`${base}#${anchor}`, target);
    }
    return base;
  }

  /** The subschema that a `$ref` points to, or the reason why there is none. */
  resolve(reference: string, base: string): Target | "external" | "ambiguous" | "missing" {
    const [uri, fragment = ""] = split(reference, base) ?? [];
    if (uri === undefined || !this.#targets.has(uri)) return "external";
    const isPointer = fragment === "" || fragment.startsWith("/");
    const start = this.#targets.get(isPointer ? uri : `${uri}#${fragment}`);
    if (start === null) return "ambiguous";
    if (start === undefined || !isPointer) return start ?? "missing";
    let { written } = start;
    for (const token of fragment.split("/").slice(1)) {
      const name = token.replaceAll("~1", "/").replaceAll("~0", "~");
      const isContainer = isObject(written) || Array.isArray(written);
      if (!isContainer || !Object.hasOwn(written as object, name)) return "missing";
      written = (written as JsonObject)[name];
    }
    return { written, pointer: start.pointer + fragment, base: start.base };
  }
}
