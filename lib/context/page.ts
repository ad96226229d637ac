import type { PageQuery } from "../../schema/requests.ts";

const DEFAULT_LIMIT = 50;

/** Sorts after every id, for a list that starts with the newest. */
export const AFTER_EVERY_ID = "~";

/** One page of a list. */
export interface Page<Item> {
  items: Item[];
  /** The `cursor` of the next page, or `null` on the last. */
  next: string | null;
}

/** How many rows to ask for: one more than the page holds, to learn whether it is the last. */
export function rowsFor({ limit = DEFAULT_LIMIT }: PageQuery): number {
  return limit + 1;
}

/** Makes a page of up to {@linkcode rowsFor} items. */
export function pageOf<Item>(
  found: readonly Item[],
  query: PageQuery,
  cursorOf: (item: Item) => string,
): Page<Item> {
  const items = found.slice(0, rowsFor(query) - 1);
  return { items, next: found.length > items.length ? cursorOf(items[items.length - 1]) : null };
}

/** A stored time, as responses give it. */
export function isoTime(ms: number): string {
  return new Date(ms).toISOString();
}
