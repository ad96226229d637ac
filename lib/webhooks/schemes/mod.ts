/**
 * The signature schemes. A new one is a file in this folder, named in `SCHEMES`.
 *
 * @module
 */
import { github } from "./github.ts";
import { gitlab } from "./gitlab.ts";
import type { Scheme } from "./scheme.ts";
import { shopify } from "./shopify.ts";
import { slack } from "./slack.ts";
import { standard } from "./standard.ts";
import { stripe } from "./stripe.ts";
import { token } from "./token.ts";

/** Each scheme by the name that a trigger gives. */
export const SCHEMES = { standard, github, stripe, slack, shopify, gitlab, token } as const;

/** The name of a scheme. */
export type SchemeName = keyof typeof SCHEMES;

/** The names of all schemes, typed for `z.enum`. */
export const SCHEME_NAMES = Object.freeze(Object.keys(SCHEMES)) as readonly [
  SchemeName,
  ...SchemeName[],
];

/**
 * Why a secret cannot work for a scheme, or nothing if it can. The reason never
 * quotes the secret, and reads on from "The secret cannot be used: ".
 */
export function checkSecret(name: SchemeName, secret: string): string | undefined {
  const scheme: Scheme = SCHEMES[name];
  return secret.trim() === "" ? "it is empty" : scheme.checkSecret?.(secret);
}
