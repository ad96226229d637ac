/**
 * Formats JSON for people to read and edit, and finds lines in the edited text.
 *
 * @module
 */
import { pointerTo } from "../../lib/errors.ts";

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export interface JsonLayout {
  /** What fits in this many columns stays on one line. Default 100. */
  readonly width?: number;
  /** Past about this length the rest is left out, and the text is no longer JSON. */
  readonly max?: number;
}

/** JSON with an indent of two, in which what is short stays on one line. */
export function formatJson(root: unknown, layout: JsonLayout = {}): string {
  const { width = 100, max = Infinity } = layout;
  let written = 0;
  function write(value: unknown, indent: string, label: string): string {
    if (typeof value !== "object" || value === null) {
      const text = label + JSON.stringify(value);
      written += text.length;
      return text;
    }
    const isList = Array.isArray(value);
    const [open, close] = isList ? "[]" : "{}";
    const parts: string[] = [];
    written += label.length + 2;
    for (const [name, part] of isList ? value.entries() : Object.entries(value)) {
      if (written > max) {
        parts.push("…");
        break;
      }
      if (part === undefined) continue;
      parts.push(write(part, `${indent}  `, isList ? "" : `${JSON.stringify(name)}: `));
    }
    const length = parts.reduce((sum, part) => sum + part.length + 2, label.length + 3);
    if (parts.length > 0 && indent.length + length > width) {
      return `${label}${open}\n${indent}  ${parts.join(`,\n${indent}  `)}\n${indent}${close}`;
    }
    const space = isList || parts.length === 0 ? "" : " ";
    return label + open + space + parts.join(", ") + space + close;
  }
  return write(root, "", "");
}

/**
 * The line of each pointer in valid JSON with LF line ends. A pointer to a missing value gets the
 * line of its nearest parent.
 */
export function linesOf(text: string, pointers: readonly string[]): number[] {
  const lines = new Map<string, number>();
  const open: { pointer: string; index?: number }[] = [];
  let pointer = "";
  let line = 1;
  let due: "name" | "value" | undefined = "value";
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === "\n") line++;
    if (character <= " " || character === ":") continue;
    const start = at;
    if (character === '"') {
      while (text[++at] !== '"' && at < text.length) at += +(text[at] === "\\");
    }
    const holder = open.at(-1)!;
    if (due === "name" && character === '"') {
      pointer = holder.pointer + pointerTo(JSON.parse(text.slice(start, at + 1)));
    }
    if (due && character !== "]" && character !== "}") lines.set(pointer, line);
    due = undefined;
    if (character === "]" || character === "}") open.pop();
    else if (character === "{") open.push({ pointer });
    else if (character === "[") open.push({ pointer, index: -1 });
    if (!"{[,".includes(character)) continue;
    const container = open.at(-1)!;
    due = container.index === undefined ? "name" : "value";
    if (due === "value") pointer = `${container.pointer}/${++container.index!}`;
  }
  return pointers.map((wanted) => {
    while (wanted && !lines.has(wanted)) {
      wanted = wanted.slice(0, Math.max(0, wanted.lastIndexOf("/")));
    }
    return lines.get(wanted) ?? 1;
  });
}
