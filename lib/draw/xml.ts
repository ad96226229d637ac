import { printable } from "./text.ts";

/** An element's attributes. One that is `undefined` or `false` is left out. */
export type Attributes = Readonly<Record<string, string | number | undefined | false>>;

/** Makes any text safe as content or as an attribute's value, in XML and in HTML. */
export function escape(text: string): string {
  if (!/[^ !#-%(-;=?-~]/.test(text)) return text;
  return printable(text.replace(/[&<>"'\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`));
}

/** A coordinate, to a tenth of a pixel. */
export function rounded(value: number): number {
  return Math.round(value * 10) / 10;
}

/** Writes an element. Attribute values are escaped here; `content` is markup already. */
export function element(name: string, attributes: Attributes, content?: string): string {
  let tag = `<${name}`;
  for (const attribute in attributes) {
    const value = attributes[attribute];
    if (value === undefined || value === false) continue;
    tag += ` ${attribute}="${typeof value === "number" ? rounded(value) : escape(value)}"`;
  }
  return content === undefined ? `${tag}/>` : `${tag}>${content}</${name}>`;
}

export function text(words: string, attributes: Attributes): string {
  return element("text", attributes, escape(words));
}

/** Writes a `title` element, which is both a tooltip and an accessible name. */
export function title(words: string): string {
  return element("title", {}, escape(words));
}
