/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { Child } from "hono/jsx";
import { ServiceError } from "../../lib/context/errors.ts";
import type { StoredPipeline } from "../../lib/pipelines/stored_pipeline.ts";
import type { AppContext } from "../env.ts";
import { pathTo } from "./links.ts";
import { page, type PageOptions } from "./page.tsx";
import { Heading } from "./parts.tsx";
import { cut } from "./words.ts";

/** A pipeline's latest version, unless it is archived or unknown. */
export async function liveVersion(
  c: AppContext,
  name: string,
): Promise<StoredPipeline | undefined> {
  try {
    return await c.var.service.pipelines.get(name);
  } catch (error) {
    if (!(error instanceof ServiceError && error.refusal === "not-found")) throw error;
  }
}

/** Answers with one of a pipeline's pages, under its name and its tabs. */
export function framed(
  c: AppContext,
  options: Partial<PageOptions> & { stored: StoredPipeline; tab: "Run" | "Edit" | "Versions" },
  content: Child,
): Promise<Response> {
  const { stored: { name, version, document }, tab, ...rest } = options;
  const tabs = {
    Run: pathTo(c, ["pipelines", name]),
    Edit: pathTo(c, ["pipelines", name, "edit"]),
    Versions: pathTo(c, ["pipelines", name, "versions"]),
    History: pathTo(c, ["runs"], { pipeline: name }),
  };
  return page(
    c,
    { title: tab === "Run" ? name : `${tab} · ${name}`, section: "Pipelines", ...rest },
    <>
      <Heading
        title={
          <>
            {name} <small>Version {version}</small>
          </>
        }
        about={cut(document.description ?? "", 500)}
      >
        <nav class="tabs" aria-label="Pipeline">
          {Object.entries(tabs).map(([label, href]) => (
            <a href={href} aria-current={label === tab ? "page" : undefined}>{label}</a>
          ))}
        </nav>
      </Heading>
      {content}
    </>,
  );
}
