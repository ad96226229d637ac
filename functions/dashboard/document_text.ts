/**
 * A document as text to edit. A large value stays on the server, and is replaced by a stub:
 * `{ "$stored": "WeatherCsv", "size": "119 KiB", "digest": "…" }`.
 *
 * @module
 */
import type { WrittenDocument } from "../../schema/document.ts";
import { byteLength, digest } from "../../lib/cache/digest.ts";
import { type Issue, ValidationError } from "../../lib/errors.ts";
import { isHeld } from "./fields.ts";
import { formatJson, isObject } from "./json_text.ts";
import { size } from "./words.ts";

function isStub(value: unknown): value is { $stored: unknown } {
  return isObject(value) && Object.hasOwn(value, "$stored");
}

/** The text of a document. The digest in a stub lets a diff show that its value changed. */
export function documentText(document: WrittenDocument): string {
  const nodes = document.nodes.map((node) => {
    // A real value that looks like a stub gets a stub too, or it would be mistaken for one.
    if (!("value" in node) || !(isHeld(node.value) || isStub(node.value))) return node;
    const text = typeof node.value === "string" ? node.value : JSON.stringify(node.value);
    const value = {
      $stored: node.key,
      size: size(byteLength(text)),
      digest: digest(text).slice(0, 8),
    };
    return { ...node, value };
  });
  return formatJson({ ...document, nodes });
}

/**
 * Replaces the stubs in an edited document with their values from `base`.
 *
 * @throws {ValidationError} For a stub that names no value.
 */
export function withStoredValues(edited: unknown, base?: WrittenDocument): unknown {
  if (!isObject(edited) || !Array.isArray(edited.nodes)) return edited;
  const values = new Map<unknown, unknown>(
    base?.nodes.flatMap((node) => "value" in node ? [[node.key, node.value]] : []),
  );
  const issues: Issue[] = [];
  const nodes = edited.nodes.map((node: unknown, place) => {
    if (!isObject(node) || !isStub(node.value)) return node;
    const { $stored: key } = node.value;
    if (!values.has(key)) {
      const detail = `No value is stored for ${JSON.stringify(key)}; write the value, or remove it`;
      issues.push({ pointer: `/nodes/${place}/value`, detail });
    }
    return { ...node, value: values.get(key) };
  });
  if (issues.length > 0) throw new ValidationError("Invalid document", issues);
  return { ...edited, nodes };
}
