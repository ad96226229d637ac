import { pointerTo } from "../errors.ts";
import { placeOf, type TextPosition } from "./place.ts";

/**
 * Indexes valid JSON text in one pass, and returns a function that finds a JSON Pointer in it. A
 * member is found at its name, and a missing value at its nearest parent.
 */
export function locatorOf(text: string): (pointer: string) => TextPosition {
  const positions = new Map<string, TextPosition>();
  let last = { offset: 0, line: 1, column: 1 };
  const open: { pointer: string; index?: number }[] = [];
  let pointer = "";
  let expected: "name" | "value" | undefined = "value";
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character <= " " || character === ":") continue;
    const start = at;
    if (character === '"') {
      while (text[++at] !== '"' && at < text.length) at += +(text[at] === "\\");
      if (expected === "name") {
        pointer = open.at(-1)!.pointer + pointerTo(JSON.parse(text.slice(start, at + 1)));
      }
    }
    if (character === "]" || character === "}") open.pop();
    else if (expected) {
      // Measured from the previous value, so that the whole pass stays linear.
      const step = placeOf(text.slice(last.offset, start), start - last.offset);
      const column = step.line > 1 ? step.column : last.column + step.column - 1;
      last = { offset: start, line: last.line + step.line - 1, column };
      positions.set(pointer, { line: last.line, column });
    }
    expected = undefined;
    if (character === "{") open.push({ pointer });
    else if (character === "[") open.push({ pointer, index: -1 });
    else if (character !== ",") continue;
    const container = open.at(-1)!;
    expected = container.index === undefined ? "name" : "value";
    if (expected === "value") pointer = `${container.pointer}/${++container.index!}`;
  }
  return (wanted) => {
    while (wanted && !positions.has(wanted)) {
      wanted = wanted.slice(0, Math.max(0, wanted.lastIndexOf("/")));
    }
    return positions.get(wanted) ?? { line: 1, column: 1 };
  };
}
