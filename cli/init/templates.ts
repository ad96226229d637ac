/**
 * The source files of a new project.
 *
 * @module
 */

/** The edge hosts that `edgeline init` writes an entry for. */
export type EdgeHost = "cloudflare" | "deno-deploy" | "supabase";

/** Each host's entry, without its extension, and where its bundle goes. */
export const ENTRIES: Record<EdgeHost, { entry: string; output: string }> = {
  "cloudflare": { entry: "worker", output: "dist/worker.js" },
  "deno-deploy": { entry: "deploy", output: "dist/deploy.js" },
  "supabase": { entry: "function", output: "supabase/functions/edgeline/index.js" },
};

const DOCUMENT = `{
  "format": 1,
  "description": "The total of some prices, with tax",
  "nodes": [
    { "key": "Prices", "kind": "parameter", "value": [40, 60] },
    { "key": "Rate", "kind": "parameter" },
    { "key": "Total", "kind": "provider", "provider": "total@1" }
  ],
  "edges": [
    { "from": "Prices", "to": "Total", "input": "prices" },
    { "from": "Rate", "to": "Total", "input": "rate" }
  ],
  "outputs": ["Total"]
}
`;

const WRANGLER = `{
  "name": "pipelines",
  // The project's "build" command writes this file.
  "main": "${ENTRIES.cloudflare.output}",
  "no_bundle": true,
  "find_additional_modules": false,
  "compatibility_date": "2026-04-01",
  "compatibility_flags": ["nodejs_compat", "global_fetch_strictly_public"],
  "d1_databases": [{ "binding": "DB" }],
  "triggers": { "crons": ["* * * * *"] }
}
`;

function providers(isTyped: boolean): string {
  const number = isTyped ? ": number" : "";
  return `import * as z from "zod";
import { key, provider, Registry } from "@edgeline/edgeline";

export const Prices = key("Prices", z.array(z.number()));
export const Rate = key("Rate", z.number().min(0).default(0.2));
export const Total = key("Total", z.number());

// Edit this helper and start again: the cache sees the change.
function toCents(amount${number})${number} {
  return Math.round(amount * 100) / 100;
}

const total = provider({
  name: "total",
  inputs: { prices: Prices, rate: Rate },
  output: Total,
  run: ({ prices, rate }) => toCents(prices.reduce((sum, price) => sum + price, 0) * (1 + rate)),
});

export const registry = new Registry([total]);
`;
}

/** The files by name. `extension` is `ts`, `js` or `mjs`. */
export function projectFiles(host: EdgeHost, extension: string): Record<string, string> {
  const imports = (names: string): string =>
    `import invoice from "./invoice.json" with { type: "json" };
import { ${names} } from "./providers.${extension}";
`;
  const entry = (adapter: string, path: string, body: string): string =>
    `import { ${adapter} } from "@edgeline/edgeline/${path}";\n${imports("registry")}\n${body}\n`;
  const options = "{ registry, seed: { invoice } }";
  const entries: Record<EdgeHost, string> = {
    "cloudflare": entry("cloudflare", host, `export default cloudflare(${options});`),
    "supabase": entry("supabase", host, `Deno.serve(supabase(${options}));`),
    "deno-deploy": `/// <reference lib="deno.unstable" />\n` + entry(
      "denoDeploy",
      host,
      `const edgeline = denoDeploy(${options});
Deno.cron("Edgeline maintenance", "*/5 * * * *", edgeline.maintain);
Deno.serve(edgeline.fetch);`,
    ),
  };
  return {
    [`providers.${extension}`]: providers(extension === "ts"),
    "invoice.json": DOCUMENT,
    [`invoice.test.${extension}`]: `import assert from "node:assert/strict";
import { test } from "node:test";
import { fromDocument } from "@edgeline/edgeline";
${imports("Prices, registry, Total")}
test("an invoice adds the tax", async () => {
  const pipeline = fromDocument(invoice, registry);
  assert.equal(await pipeline.compute(Total, { params: [Prices.is([10, 0.99])] }), 13.19);
});
`,
    [`main.${extension}`]: entry(
      "serve",
      "local",
      `// A seed is stored once. Store later edits of invoice.json with edgeline push.
const { url } = await serve(${options});
console.log(\`Open \${url}, or try: curl \${url}/v1/pipelines/invoice/runs -d Rate=0.5\`);`,
    ),
    [`${ENTRIES[host].entry}.${extension}`]: entries[host],
    ...(host === "cloudflare" && { "wrangler.jsonc": WRANGLER }),
  };
}
