/** Whether a value is a JSON object. */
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
