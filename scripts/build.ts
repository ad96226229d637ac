/**
 * `deno task build [entry] [output]`: bundles an entry for an edge host. With
 * no arguments it writes the Cloudflare Worker, which must keep to its size.
 *
 * @module
 */
import { dirname } from "node:path";
import { gzipSync } from "node:zlib";
import { bundle } from "./bundle.ts";
import { exitWith } from "./command.ts";

const WORKER = "examples/deploy/cloudflare.ts";
const MAX_GZIPPED_BYTES = 450_000;

function kB(bytes: number): string {
  return `${(bytes / 1000).toFixed(1)} kB`;
}

if (Deno.args.length > 2 || Deno.args.some((arg) => arg.startsWith("-"))) {
  exitWith("Usage: deno task build [entry] [output]");
}
const [entry = WORKER, output = "dist/worker.js"] = Deno.args;
const code = await bundle(entry) ?? exitWith(`Cannot bundle ${entry}`);
const bytes = new TextEncoder().encode(code);
const gzipped = gzipSync(bytes).length;
if (Deno.args.length === 0 && gzipped > MAX_GZIPPED_BYTES) {
  exitWith(
    `The Worker is ${kB(gzipped)} gzipped, past its budget of ${kB(MAX_GZIPPED_BYTES)}, and was ` +
      `not written. To build it at any size, name it: deno task build ${WORKER}`,
  );
}
await Deno.mkdir(dirname(output), { recursive: true });
await Deno.writeFile(output, bytes);
console.log(`Wrote ${output}: ${kB(bytes.length)}, ${kB(gzipped)} gzipped`);
