import * as z from "zod";
import { type PageQuery, pageQuery, type PurgeQuery, purgeQuery } from "../../schema/requests.ts";
import type { CacheStats } from "../../lib/cache/cache.ts";
import type { Page } from "../../lib/context/page.ts";
import type { JsonSchema } from "../../lib/graph/schema.ts";
import type { Maintenance } from "../../lib/service/app_service.ts";
import type { ProviderListing } from "../../lib/service/providers.ts";
import { answerProblem, completeProblem, problemOf } from "../problem.ts";
import { documentJsonSchema } from "./openapi.ts";
import { anyObject, pageOf } from "./responses.ts";
import { ok, type Route, route } from "./route.ts";

/** How long maintenance waits for the runs that it recovered, so that short ones can finish. */
const RECOVERY_WAIT_MS = 2_000;

/** The routes that concern the whole server. */
export class SystemRoutes {
  "GET /health": Route<{ 200: { status: "ok" } }> = route({
    id: "getHealth",
    summary: "Check that the database answers, and is not full",
    access: "public",
    replies: () => ok("All is well", z.object({ status: z.literal("ok") })),
    async handle({ service }, c) {
      c.header("Cache-Control", "no-store");
      try {
        await service.ping();
        return { status: "ok" } as const;
      } catch (error) {
        const { detail } = problemOf(error, c);
        return answerProblem(c, completeProblem({ code: "unavailable", detail }));
      }
    },
  });

  "GET /v1/providers": Route<{ 200: Page<ProviderListing> }, { query?: PageQuery }> = route({
    id: "listProviders",
    summary: "List the code that documents may name",
    query: pageQuery,
    replies: (schemas) => ok("Providers, by id", pageOf(schemas.Provider)),
    handle: ({ service, query }) => service.providers(query),
  });

  "GET /v1/cache": Route<{ 200: CacheStats }> = route({
    id: "getCache",
    summary: "Read the cache's size and hits",
    replies: (schemas) => ok("The figures", schemas.CacheStats),
    handle: ({ service }) => service.cache.stats(),
  });

  "DELETE /v1/cache": Route<{ 200: { removed: number } }, { query?: PurgeQuery }> = route({
    id: "purgeCache",
    summary: "Purge the cache, or one provider's results",
    query: purgeQuery,
    replies: () => ok("How many results were removed", z.object({ removed: z.int() })),
    handle: async ({ service, query }) => ({ removed: await service.cache.purge(query) }),
  });

  "POST /v1/maintenance": Route<{ 200: Maintenance }> = route({
    id: "maintain",
    summary: "Recover abandoned runs and prune, for hosts without cron",
    replies: (schemas) => ok("What was done", schemas.Maintenance),
    async handle({ service }, c) {
      const done = await service.maintain(c.var.background);
      if (done.recovered > 0) await service.idle(RECOVERY_WAIT_MS);
      return done;
    },
  });

  "GET /document.schema.json": Route<{ 200: JsonSchema }> = route({
    id: "getDocumentSchema",
    summary: "Read the format of pipeline documents",
    replies: () => ok("A JSON Schema", anyObject),
    handle: documentJsonSchema,
  });
}
