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
];

/** The name of a signature scheme. */
export type SchemeName =
  | "standard"
  | "github"
  | "stripe"
  | "slack"
  | "shopify"
  | "gitlab"
  | "token";

/** The schemes whose signature has no timestamp. */
const TIMELESS: readonly SchemeName[] = ["github", "shopify", "token"];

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

const ABOUT_SECRETS = 'It must be the name of a variable that starts with "EDGELINE_SECRET_", ' +
  "not the secret itself; during a rotation, a list of two such names";
const secretName = z.string().regex(/^EDGELINE_SECRET_\w+$/, ABOUT_SECRETS);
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

/** Checks the shape of a {@linkcode Trigger}. */
export const triggerSchema: z.ZodType<Trigger, Trigger> = z.strictObject({
  pipeline: resourceName,
  scheme: z.enum(SCHEME_NAMES),
  secret,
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
}).refine(
  ({ scheme, toleranceSeconds }) => toleranceSeconds === undefined || !TIMELESS.includes(scheme),
  {
    path: ["toleranceSeconds"],
    error: "This scheme signs no time, so no delivery could be refused as stale; remove the field",
  },
);
