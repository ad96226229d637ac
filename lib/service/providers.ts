import type { PageQuery } from "../../schema/requests.ts";
import type { Registry } from "../document/registry.ts";
import type { AnyKey } from "../graph/key.ts";
import type { CachePolicy } from "../graph/policies.ts";
import type { ProviderCode } from "../graph/provider_code.ts";
import { type JsonSchema, jsonSchemaOf } from "../graph/schema.ts";
import { type Page, pageOf, rowsFor } from "../context/page.ts";

/** A key that a provider was declared with. */
export interface KeyListing {
  key: string;
  /** What it accepts, if it has a schema. */
  schema?: JsonSchema;
}

/** A provider that documents may name. */
export interface ProviderListing {
  /** `name@version`. */
  id: string;
  name: string;
  version: number;
  description?: string;
  /** Its inputs, by the names that edges use. */
  inputs: Record<string, KeyListing>;
  /** Whether a node may wire further inputs of any name. */
  openInputs: boolean;
  output: KeyListing;
  /** The JSON Schema of its config, if it takes one. */
  config?: JsonSchema;
  /** Whether its results are cached; `config` if that depends on the node's config. */
  cache: CachePolicy | "config";
}

function keyListing({ name, schema }: AnyKey): KeyListing {
  return { key: name, schema: jsonSchemaOf(schema) };
}

function listingOf(code: ProviderCode): ProviderListing {
  const { id, name, version, description, openInputs } = code;
  const inputs = Object.entries(code.inputs).map(([input, key]) => [input, keyListing(key)]);
  return {
    ...{ id, name, version, description, inputs: Object.fromEntries(inputs), openInputs },
    output: keyListing(code.output),
    config: code.configSchema && (jsonSchemaOf(code.configSchema) ?? {}),
    cache: typeof code.cache === "function" ? "config" : code.cache,
  };
}

/** The providers of a registry, by id. */
export function listProviders({ providers }: Registry, query: PageQuery): Page<ProviderListing> {
  const ids = [...providers.keys()].filter((id) => id > (query.cursor ?? "")).sort();
  const listings = ids.slice(0, rowsFor(query)).map((id) => listingOf(providers.get(id)!.code));
  return pageOf(listings, query, ({ id }) => id);
}
