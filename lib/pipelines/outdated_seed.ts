/**
 * Finds the seeded pipelines whose stored version names code that is no longer deployed. A seed is
 * stored only once, so raising a provider's version would otherwise show only as a 409 of each run.
 *
 * @module
 */
import type { WrittenDocument } from "../../schema/document.ts";
import type { Registry } from "../document/registry.ts";
import { quoteSome } from "../suggest.ts";

function missingCode({ nodes, decorators = [] }: WrittenDocument, registry: Registry): string[] {
  const providers = nodes.flatMap((node) => node.kind === "provider" ? [node.provider] : []);
  return [
    ...new Set(providers.filter((id) => !registry.providers.has(id))),
    ...decorators.filter((id) => !registry.decorators.has(id)),
  ];
}

/** What to tell the user about a stored pipeline, if it cannot run. `text` is its document. */
export function outdatedSeed(
  { name, version, text }: { name: string; version: number; text: string },
  registry: Registry,
): string | undefined {
  let missing: string[];
  try {
    missing = missingCode(JSON.parse(text), registry);
  } catch {
    // A document that is damaged, or too long for one read, is checked when it is run.
    return undefined;
  }
  if (missing.length === 0) return undefined;
  return `Version ${version} of "${name}" names ${quoteSome(missing)}, which the registry lacks, ` +
    "so its runs will get 409. A seed is stored only once: store a document that names the new " +
    `version with "edgeline push FILE ${name}" or PUT /v1/pipelines/${name}, or keep the old ` +
    "version in the registry. An edit to a provider or its helpers needs no new version";
}
