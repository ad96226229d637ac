/**
 * The Worker that `deno task build` writes to `dist/worker.js`, with the example pipelines.
 *
 * @module
 */
import { cloudflare } from "@edgeline/edgeline/cloudflare";
import { registry } from "../mod.ts";
import { seed } from "./seed.ts";

export default cloudflare({ registry, seed });
