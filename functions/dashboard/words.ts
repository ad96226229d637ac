/**
 * Formats counts, sizes and times. `Intl` is avoided because its first use is slow.
 *
 * @module
 */

const AGES = [[86_400_000, "day"], [3_600_000, "hour"], [60_000, "minute"]] as const;

/** A whole number with commas, and its noun if one is given. */
export function count(amount: number, noun?: string): string {
  const digits = `${amount}`.replace(/\B(?=(\d{3})+$)/g, ",");
  return noun === undefined ? digits : `${digits} ${noun}${amount === 1 ? "" : "s"}`;
}

function short(amount: number): number {
  return amount < 10 ? Math.round(amount * 10) / 10 : Math.round(amount);
}

/** A size, in powers of 1,024 as the limits are set. */
export function size(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(bytes || 1) / 10));
  return `${short(bytes / 1024 ** power)} ${["B", "KiB", "MiB", "GiB"][power]}`;
}

/** A length of time. */
export function duration(ms: number): string {
  if (ms < 0.1) return "<0.1 ms";
  if (ms < 999.5) return `${short(ms)} ms`;
  return ms < 120_000 ? `${short(ms / 1000)} s` : `${short(ms / 60_000)} min`;
}

/** How long ago a time was, or its date if that is over a week. */
export function ago(iso: string): string {
  const age = Date.now() - Date.parse(iso);
  const [unit, noun] = AGES.find(([unit]) => age >= unit) ?? [];
  if (unit === undefined) return "just now";
  return age > 7 * AGES[0][0] ? iso.slice(0, 10) : `${count(Math.floor(age / unit), noun)} ago`;
}

/** Truncates text, with a mark if it was longer. */
export function cut(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}
