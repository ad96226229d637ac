import { Hono } from "hono";
import type { AppEnv } from "../env.ts";
import { documentJsonSchema, openApiDocument } from "./document.ts";

/** The routes that describe the API. Nothing is built until it is first asked for. */
export function descriptionRoutes(): Hono<AppEnv> {
  let described: Record<string, unknown> | undefined;
  return new Hono<AppEnv>()
    .get("/openapi.json", (c) => {
      const { openapi, info, ...rest } = described ??= openApiDocument();
      return c.json({ openapi, info, servers: [{ url: c.var.root || "/" }], ...rest });
    })
    .get("/document.schema.json", (c) => c.json(documentJsonSchema()));
}
