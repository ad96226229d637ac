let lastMs = 0;
let sequence = 0;

/** The least id of a moment, to compare ids with. */
export function idAt(ms: number): string {
  const hex = Math.max(0, Math.floor(ms)).toString(16).padStart(12, "0");
  return `${hex.slice(0, 8)}-${hex.slice(8)}-`;
}

/** A UUID of version 7. The ids of one process sort in the order in which they were made. */
export function newId(): string {
  const now = Date.now();
  if (now > lastMs) [lastMs, sequence] = [now, 0];
  else if (++sequence > 0xfff) [lastMs, sequence] = [lastMs + 1, 0];
  return `${idAt(lastMs)}7${sequence.toString(16).padStart(3, "0")}${
    crypto.randomUUID().slice(18)
  }`;
}
