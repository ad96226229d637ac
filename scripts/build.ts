/**
 * `deno task build [entry] [output]`: `edgeline build` for this checkout. With no arguments it
 * writes the Cloudflare Worker of the examples, which must keep to its size.
 *
 * @module
 */
import { dirname, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import { bundle } from "../cli/build/bundle.ts";
import { describeSize, kB } from "../cli/build/size.ts";
import { exitWith } from "./command.ts";

const WORKER = "examples/deploy/cloudflare.ts";
const MAX_GZIPPED_BYTES = 450_000;

if (Deno.args.length > 2 || Deno.args.some((arg) => arg.startsWith("-"))) {
  exitWith("Usage: deno task build [entry] [output]");
}
const [entry = WORKER, output = "dist/worker.js"] = Deno.args;
const code = await bundle(resolve(entry), Deno.cwd()).catch((error) => exitWith(error.message));
const gzipped = gzipSync(code).length;
if (Deno.args.length === 0 && gzipped > MAX_GZIPPED_BYTES) {
  exitWith(
    `The Worker is ${kB(gzipped)} gzipped, past its budget of ${kB(MAX_GZIPPED_BYTES)}, and was ` +
      `not written. To build it at any size, name it: deno task build ${WORKER}`,
  );
}
await Deno.mkdir(dirname(output), { recursive: true });
await Deno.writeTextFile(output, code);
console.log(`Wrote ${output}: ${describeSize(code)}`);
