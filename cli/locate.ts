import { placeOf, type TextPosition } from "../lib/input/place.ts";

/** The offset after the string that starts at `start`. */
function afterString(text: string, start: number): number {
  let at = start + 1;
  while (text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
  return at + 1;
}

function afterSpace(text: string, at: number): number {
  while (text.charCodeAt(at) <= 0x20) at++;
  return at;
}

/** The offset of the comma or bracket that follows the value at `at`. */
function afterValue(text: string, at: number): number {
  for (let depth = 0;;) {
    const character = text[at];
    if (depth === 0 && ",]}".includes(character)) return at;
    if (character === "[" || character === "{") depth++;
    if (character === "]" || character === "}") depth--;
    at = character === '"' ? afterString(text, at) : at + 1;
  }
}

/** Where a member or item of the value at `start` is written, and where its own value starts. */
function findChild(text: string, start: number, name: string): [number, number] | undefined {
  const isObject = text[start] === "{";
  if (!isObject && text[start] !== "[") return undefined;
  for (let at = start, index = 0; index === 0 || text[at] === ","; index++) {
    const childAt = at = afterSpace(text, at + 1);
    if (text[at] === "]" || text[at] === "}") return undefined;
    let found = `${index}`;
    if (isObject) {
      const end = afterString(text, at);
      found = JSON.parse(text.slice(at, end));
      at = afterSpace(text, text.indexOf(":", end) + 1);
    }
    if (found === name) return [childAt, at];
    at = afterValue(text, at);
  }
  return undefined;
}

/** Finds a JSON Pointer in valid JSON text. For a missing value, finds where it would belong. */
export function locate(text: string, pointer: string): TextPosition {
  let valueAt = afterSpace(text, 0);
  let shownAt = valueAt;
  for (const part of pointer.split("/").slice(1)) {
    const child = findChild(text, valueAt, part.replaceAll("~1", "/").replaceAll("~0", "~"));
    if (child === undefined) break;
    [shownAt, valueAt] = child;
  }
  return placeOf(text, shownAt);
}
