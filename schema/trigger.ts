/**
 * The schema of a trigger. It is checked against its pipeline when it is stored.
 *
 * @module
 */
import * as z from "zod";
import { jsonObject } from "./json.ts";
import { resourceName, targetNames, versionNumber } from "./requests.ts";

/** The signature schemes. Each has its code in `lib/webhooks/schemes/`. */
export const SCHEME_NAMES: readonly [SchemeName, ...SchemeName[]] = [
  "standard",
  "github",
  "stripe",
  "slack",
  "shopify",
  "gitlab",
  "token",
  "hmac",
];

/** The name of a signature scheme. */
export type SchemeName =
  | "standard"
  | "github"
  | "stripe"
  | "slack"
  | "shopify"
  | "gitlab"
  | "token"
  | "hmac";

/** How a delivery's body is read. `ndjson` is JSON Lines, and gives a list. */
export type BodyFormat = "json" | "ndjson" | "form" | "text" | "bytes";

/** How a sender of the scheme `hmac` signs a body. */
export interface HmacOptions {
  /** The header that holds the signature. */
  header: string;
  /** The hash, by its name in OpenSSL or in Web Crypto. Default `sha256`. */
  algorithm?: `${"sha" | "SHA-"}${1 | 256 | 384 | 512}`;
  /** How the signature is written. Default `hex`. */
  encoding?: "hex" | "base64" | "base64url";
  /** The text before the signature, such as `sha256=`. Default: none. */
  prefix?: string;
}

/** The schemes whose signature has no timestamp. */
const TIMELESS: readonly SchemeName[] = ["github", "shopify", "token", "hmac"];

/** Where a finished run is posted. */
export interface CallbackTarget {
  /** Its host must be in `EDGELINE_ALLOW_HOSTS`. */
  url: string;
  /** The variable that holds the signing secret, or two of them during a rotation. */
  secret: string | string[];
}

/** Turns a sender's webhooks into runs. */
export interface Trigger {
  /** The pipeline to run. */
  pipeline: string;
  /** How the sender signs. */
  scheme: SchemeName;
  /** The variable that holds the secret, or two of them during a rotation. */
  secret: string | string[];
  /** Required by the scheme `hmac`, and taken by no other. */
  hmac?: HmacOptions;
  /** The variable that holds the `hub.verify_token` of Meta's handshake. Default: `secret`. */
  verifyToken?: string;
  /** How the body is read, whatever the request claims. Default: by its content type. */
  bodyFormat?: BodyFormat;
  /** JSONata for the id by which duplicates are known. Default: the scheme's id. */
  senderId?: string;
  /** JSONata over `{ body, headers, query }`. Unless it is true, the delivery is ignored. */
  when?: string;
  /** For each parameter, JSONata over `{ body, headers, query }`. */
  params?: Record<string, string>;
  /** Default: the latest when a delivery arrives. */
  version?: number;
  /** Default: the document's outputs. */
  targets?: string[];
  /** How far a signed timestamp may differ from the current time. Default 300. */
  toleranceSeconds?: number;
  /** Where to post the finished run. */
  callback?: CallbackTarget;
}

const SECRET_NAME = /^EDGELINE_SECRET_\w+$/;
const ABOUT_SECRET = 'It must be the name of a variable that starts with "EDGELINE_SECRET_", ' +
  "not the secret itself";
const ABOUT_SECRETS = `${ABOUT_SECRET}; during a rotation, a list of two such names`;
const secretName = z.string().regex(SECRET_NAME, ABOUT_SECRETS);
const secret = z.union([secretName, z.array(secretName).min(1).max(2)], {
  error: ({ input }) => input === undefined ? `It is missing. ${ABOUT_SECRETS}` : ABOUT_SECRETS,
})
  .describe("The variable that holds the secret, or two of them during a rotation");

const expressions = jsonObject().superRefine((params, context) => {
  for (const [name, source] of Object.entries(params ?? {})) {
    if (typeof source === "string") continue;
    context.addIssue({ code: "custom", path: [name], message: "It must be JSONata, in a string" });
  }
}).meta({ type: "object", additionalProperties: { type: "string" } });

const hmac = z.strictObject({
  header: z.string().regex(
    /^[\w!#$%&'*+.^`|~-]+$/,
    "It must be a header's name, such as X-Signature",
  )
    .describe("The header that holds the signature"),
  algorithm: z.enum([
    "sha1",
    "sha256",
    "sha384",
    "sha512",
    "SHA-1",
    "SHA-256",
    "SHA-384",
    "SHA-512",
  ])
    .optional().describe("Default: sha256"),
  encoding: z.enum(["hex", "base64", "base64url"]).optional().describe("Default: hex"),
  prefix: z.string().regex(
    /^(?! )[ -~]*$/,
    "It must be printable ASCII, with no space at its start",
  )
    .optional().describe('The text before the signature, such as "sha256="'),
});

/** Checks the shape of a {@linkcode Trigger}. */
export const triggerSchema: z.ZodType<Trigger, Trigger> = z.strictObject({
  pipeline: resourceName,
  scheme: z.enum(SCHEME_NAMES),
  secret,
  hmac: hmac.optional().describe("For the scheme hmac: how the sender signs the body"),
  verifyToken: z.string().regex(SECRET_NAME, ABOUT_SECRET).optional()
    .describe("The variable that holds the hub.verify_token of Meta's handshake. Default: secret"),
  bodyFormat: z.enum(["json", "ndjson", "form", "text", "bytes"]).optional()
    .describe("How the body is read, whatever the request claims. Default: by its content type"),
  senderId: z.string().optional()
    .describe("JSONata for the id by which duplicates are known. Default: the scheme's id"),
  when: z.string().optional()
    .describe("JSONata over { body, headers, query }. Unless it is true, the delivery is ignored"),
  params: (expressions as z.ZodType<Record<string, string>, Record<string, string>>).optional()
    .describe("For each parameter, JSONata over { body, headers, query }"),
  version: versionNumber.optional().describe("Default: the latest when a delivery arrives"),
  targets: targetNames.optional().describe("Default: the document's outputs"),
  toleranceSeconds: z.int().min(1).max(86_400).optional()
    .describe("How far a signed timestamp may lie from now. Default: 300"),
  callback: z.strictObject({ url: z.string().max(2_000), secret }).optional()
    .describe("Where to post the finished run, signed by Standard Webhooks"),
}).superRefine(({ scheme, toleranceSeconds, hmac, bodyFormat = "json" }, context) => {
  const report = (field: keyof Trigger, message: string): void =>
    context.addIssue({ code: "custom", path: [field], message });
  if (toleranceSeconds !== undefined && TIMELESS.includes(scheme)) {
    report(
      "toleranceSeconds",
      "This scheme signs no time, so no delivery could be refused as stale; remove the field",
    );
  }
  if (scheme === "hmac" && hmac === undefined) {
    report("hmac", 'The scheme hmac needs the header to check, as in { "header": "X-Signature" }');
  }
  if (scheme !== "hmac" && hmac !== undefined) {
    report("hmac", 'Only the scheme "hmac" takes it; change the scheme, or remove the field');
  }
  if (scheme === "slack" && bodyFormat !== "json" && bodyFormat !== "form") {
    report("bodyFormat", "Slack's bodies must be parsed, to remove their tokens; remove the field");
  }
});
