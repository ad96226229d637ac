/**
 * The config of an `http.fetch` node.
 *
 * @module
 */
import * as z from "zod";
import { isSecretName, SECRET_PREFIX } from "../secrets.ts";
import { checkUrl, parseUrl } from "./allow.ts";
import { hasFixedOrigin, sampleUrl } from "./request.ts";

/** What a header can carry on every runtime. */
export const HEADER_TEXT = /^[\t\x20-\x7e]*$/;

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const RUNTIME_HEADER = /^(host|connection|content-length|transfer-encoding|upgrade|expect)$/i;

const headerText = z.string().regex(HEADER_TEXT, "A header may hold printable ASCII only");

const secretHeader = z.strictObject({
  secret: z.string()
    .refine(isSecretName, `Give the name of a variable that begins with ${SECRET_PREFIX}`)
    .describe(`The variable that holds the secret, such as ${SECRET_PREFIX}API`),
  prefix: headerText.optional().describe('Text to put before the secret, such as "Bearer "'),
});

/** The config as `run` receives it. */
export interface FetchConfig {
  /** The URL, with a `{name}` for each input that goes into it. */
  url?: string;
  /** By default POST if the input `body` has a value, and otherwise GET. */
  method?: "GET" | "HEAD" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** Request headers, each text or the name of a secret. */
  headers: Record<string, string | { secret: string; prefix?: string }>;
  /** Fields of a JSON body, at any depth, whose digits are sent as a number and not as text. */
  integerFields?: string[];
  /** How to read the body. */
  response: "auto" | "json" | "text";
  /** How long the result is cached. */
  ttlSeconds?: number;
  /** The time for the whole call. */
  timeoutMs: number;
}

const fields = z.strictObject({
  url: z.string().optional().describe(
    "The URL. Each {name} is replaced by that input, percent-encoded. " +
      "An input named url takes its place, and may be relative to it",
  ),
  method: z.enum(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"]).optional()
    .describe("By default POST if the input body has a value, and otherwise GET"),
  headers: z.record(
    z.string(),
    z.union([headerText, secretHeader], {
      error: `A header is text, or { "secret": "${SECRET_PREFIX}NAME", "prefix": "Bearer " }`,
    }),
  ).default({}).describe("Request headers, each text or the name of a secret"),
  integerFields: z.array(z.string().min(1)).optional().describe(
    "Fields of a JSON body, at any depth, whose digits are sent as a number and not as text. " +
      "An integer past 2^53 is read as text",
  ),
  response: z.enum(["auto", "json", "text"]).default("auto")
    .describe("How to read the body. auto parses it if its Content-Type is JSON"),
  ttlSeconds: z.number().positive().optional()
    .describe("How long the result is cached. Without it, every run makes the call"),
  timeoutMs: z.int().min(1).max(600_000).default(30_000)
    .describe("The time for the whole call, redirects and body included"),
});

/** The names of the headers that carry a secret. */
export function secretHeadersOf({ headers }: FetchConfig): string[] {
  return Object.keys(headers).filter((name) => typeof headers[name] !== "string");
}

function faultInUrl(config: FetchConfig): string | undefined {
  const { url } = config;
  const fault = url === undefined ? undefined : checkUrl(parseUrl(sampleUrl(url)));
  if (fault !== undefined) return `The URL cannot be called: ${fault}`;
  if (secretHeadersOf(config).length > 0 && !hasFixedOrigin(url ?? "")) {
    return "A node that sends a secret needs a url with no placeholder in its host, " +
      "so that no input can choose who gets the secret";
  }
}

function faultInHeaderName(name: string): string | undefined {
  if (!HEADER_NAME.test(name)) return "A header's name has letters, digits and hyphens only";
  if (RUNTIME_HEADER.test(name)) return "The runtime sets this header; remove it";
}

/** Checks a node's config. */
export const fetchConfig: z.ZodType<FetchConfig, Partial<FetchConfig>> = fields.superRefine(
  (config, context) => {
    const report = (message: string | undefined, ...path: string[]): void => {
      if (message !== undefined) context.addIssue({ code: "custom", message, path });
    };
    report(faultInUrl(config), "url");
    for (const name of Object.keys(config.headers)) {
      report(faultInHeaderName(name), "headers", name);
    }
  },
);
