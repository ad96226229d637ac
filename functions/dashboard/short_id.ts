/**
 * The short ids that pages show, and how to find a run by its short id.
 *
 * @module
 */
import { ServiceError } from "../../lib/context/errors.ts";
import type { Page } from "../../lib/context/page.ts";
import { count } from "./words.ts";

const LENGTH = 8;
const PAGE = 200;
/** No index covers id suffixes, so the search is bounded. */
const MAX_SEARCHED = 1_000;

/** The end of an id, which is its random part. */
export function shortId(id: string): string {
  return id.slice(-LENGTH);
}

/**
 * Expands the short id of a recent run. Any other id is returned unchanged.
 *
 * @throws {ServiceError} Unless just one of the latest runs has it.
 */
export async function wholeRunId(
  id: string,
  list: (query: { cursor?: string; limit: number }) => Promise<Page<{ id: string }>>,
): Promise<string> {
  if (id.length !== LENGTH) return id;
  const found: string[] = [];
  let cursor: string | undefined;
  for (let searched = 0; searched < MAX_SEARCHED; searched += PAGE) {
    const { items, next } = await list({ cursor, limit: PAGE });
    found.push(...items.map((run) => run.id).filter((whole) => shortId(whole) === id));
    if (next === null) break;
    cursor = next;
  }
  if (found.length === 1) return found[0];
  throw new ServiceError(
    "not-found",
    `Of the latest ${count(MAX_SEARCHED)} runs, ${found.length || "none"} have the short id ` +
      `"${id}"; give the whole id, which is in the address of the run's page`,
  );
}
