/**
 * The Worker that `deno task build` writes to `dist/worker.js`, with the example pipelines.
 *
 * @module
 */
import { cloudflare } from "@edgeline/edgeline/cloudflare";
import { exampleDocuments, registry } from "../mod.ts";

// The weather data would add 24 kB to the Worker, so its runs send the file.
export default cloudflare({ registry, seed: exampleDocuments() });
