/** Longer names are compared by their start, which bounds the cost of a comparison. */
const COMPARED_LENGTH = 48;
const COMPARED_NAMES = 2_000;

/** Edits between two texts, counting a swap of neighbours as one. */
function distance(a: string, b: string): number {
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(last[j] + 1, row[j - 1] + 1, last[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], beforeLast[j - 2] + 1);
      }
    }
    [beforeLast, last] = [last, row];
  }
  return last[b.length];
}

/** Whether at most `edits` insertions, deletions, replacements or swaps turn `a` into `b`. */
export function isWithinEdits(a: string, b: string, edits: number): boolean {
  return Math.abs(a.length - b.length) <= edits && distance(a, b) <= edits;
}

/** The candidate that `name` is most likely a misspelling of, if any is close. */
export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  const fold = (text: string): string => text.slice(0, COMPARED_LENGTH).toLowerCase();
  const wanted = fold(name);
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(wanted.length / 2)) + 1;
  let compared = 0;
  for (const candidate of candidates) {
    if (++compared > COMPARED_NAMES) break;
    const folded = fold(candidate);
    if (candidate === name || Math.abs(folded.length - wanted.length) >= bestDistance) continue;
    const edits = distance(wanted, folded);
    if (edits < bestDistance && edits < Math.max(wanted.length, folded.length)) {
      [best, bestDistance] = [candidate, edits];
    }
  }
  return best;
}

/** A name without its case, accents and separators. */
function normalize(name: string): string {
  return name.normalize("NFKD").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

/** The digits and single letters that tell apart `line1` and `line2`, or `temp_c` and `tempF`. */
function labelsIn(name: string): string {
  return String(name.match(/\d+|(?<![a-zA-Z])[a-zA-Z](?![a-zA-Z])|(?<=[a-z])[A-Z]$/g))
    .toLowerCase();
}

/**
 * Whether two names are almost certainly meant to be the same: they differ in case, accents or
 * separators, or by one edit. It is stricter than {@linkcode nearest}, which only adds a hint
 * to a known mistake.
 */
export function isTypo(name: string, other: string): boolean {
  if (name === other || Math.max(name.length, other.length) > 2 * COMPARED_LENGTH) return false;
  const [a, b] = [normalize(name), normalize(other)];
  if (a === b) return a !== "";
  const shorter = Math.min(a.length, b.length);
  if (shorter < 3 || !isWithinEdits(a, b, 1)) return false;
  // Replacing one letter of a short word often gives another word: date, data, rate.
  const isShortWord = a.length === b.length && shorter < 5;
  if (isShortWord && [...a].sort().join() !== [...b].sort().join()) return false;
  return labelsIn(name) === labelsIn(other);
}

/** The end of a message about an unknown name: `; did you mean "MinRain"?`, or nothing. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const guess = nearest(name, candidates);
  return guess === undefined ? "" : `; did you mean "${guess}"?`;
}

/** Quotes the first few names, so that a message stays short however many there are. */
export function quoteSome(names: readonly string[], most = 8): string {
  const shown = names.slice(0, most).map((name) => `"${name}"`).join(", ");
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}
