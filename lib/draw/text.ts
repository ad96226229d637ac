/**
 * Measures and shortens text without a font. Widths are estimates for the usual
 * sans-serif faces, and err on the wide side.
 *
 * @module
 */

/**
 * Replaces characters that no format can hold, or that would break a line. A C0 control becomes its
 * picture, such as ␊, so that it stays visible.
 */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\u2028\u2029\ufffe\uffff]/gu, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x20 ? String.fromCharCode(0x2400 + code) : "\ufffd";
  });
}

/** A character with its marks, a flag, or a joined emoji: the unit that is never cut. */
const GLYPH = /\p{RI}{2}|.(?:[\p{M}\p{Emoji_Modifier}]|\u200d.)*/gsu;

const EMS: readonly (readonly [RegExp, number])[] = [
  [/^[\p{Emoji_Presentation}]|\ufe0f/u, 1.35],
  [
    /^[\u1100-\u11ff\u2e80-\ua4cf\uac00-\ud7ff\uf900-\ufaff\uff00-\uff60\u{20000}-\u{3ffff}…]/u,
    1.02,
  ],
  [/^[ijlI.,:;'|!·]/, 0.3],
  [/^[frt ()[\]\/\\-]/, 0.39],
  [/^[mwMW@%ЖШЩЮМФжшщюмфы]/, 0.98],
  [/^\p{Lu}/u, 0.76],
  [/^[\0-\u052f]/, 0.61],
  [/^[\p{sc=Arabic}\p{sc=Hebrew}\p{sc=Thai}]/u, 0.68],
];

function emsByRule(glyph: string): number {
  const base = EMS.find(([pattern]) => pattern.test(glyph))?.[1] ?? 1.1;
  // The vowel signs of Indic scripts take room of their own.
  return base + (glyph.match(/\p{Mc}/gu)?.length ?? 0) * 0.5;
}

const asciiEms: number[] = [];

function emsOf(glyph: string): number {
  const code = glyph.charCodeAt(0);
  return glyph.length === 1 && code < 0x80 ? asciiEms[code] ??= emsByRule(glyph) : emsByRule(glyph);
}

function glyphsOf(text: string): string[] {
  return /^[ -~]*$/.test(text) ? text.split("") : text.match(GLYPH) ?? [];
}

function totalEms(glyphs: readonly string[]): number {
  return glyphs.reduce((sum, glyph) => sum + emsOf(glyph), 0);
}

/** The width of `text` at a font size, in the same unit. */
export function widthOf(text: string, fontSize: number): number {
  return totalEms(glyphsOf(text)) * fontSize;
}

function takeEms(glyphs: readonly string[], ems: number): string[] {
  let left = ems;
  const end = glyphs.findIndex((glyph) => (left -= emsOf(glyph)) < 0);
  return glyphs.slice(0, end < 0 ? undefined : end);
}

/** Cuts the middle out of text wider than `ems`, since names tend to differ at their ends. */
export function shorten(text: string, ems: number): string {
  const glyphs = glyphsOf(text);
  if (totalEms(glyphs) <= ems) return text;
  const room = ems - emsOf("…");
  const start = takeEms(glyphs, room * 0.6);
  const end = takeEms(glyphs.reverse(), room * 0.4).reverse();
  return `${start.join("")}…${end.join("")}`;
}
