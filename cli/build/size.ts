import { gzipSync } from "node:zlib";

/** A size in bytes, as people read it. */
export function kB(bytes: number): string {
  return `${(bytes / 1000).toFixed(1)} kB`;
}

/** The size of a module as it is, and as hosts count it. */
export function describeSize(code: string): string {
  const bytes = new TextEncoder().encode(code);
  return `${kB(bytes.length)}, ${kB(gzipSync(bytes).length)} gzipped`;
}
