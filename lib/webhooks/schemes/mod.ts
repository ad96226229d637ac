/**
 * The signature schemes. A new one is a file in this folder, named in `SCHEMES`
 * and in `schema/trigger.ts`.
 *
 * @module
 */
import { SCHEME_NAMES, type SchemeName } from "../../../schema/trigger.ts";
import { github } from "./github.ts";
import { gitlab } from "./gitlab.ts";
import { hmac } from "./hmac.ts";
import type { Scheme } from "./scheme.ts";
import { shopify } from "./shopify.ts";
import { slack } from "./slack.ts";
import { standard } from "./standard.ts";
import { stripe } from "./stripe.ts";
import { token } from "./token.ts";

export { SCHEME_NAMES, type SchemeName };

/** Each scheme by the name that a trigger gives. */
export const SCHEMES: Readonly<Record<SchemeName, Scheme>> = {
  standard,
  github,
  stripe,
  slack,
  shopify,
  gitlab,
  token,
  hmac,
};

/**
 * Why a secret is invalid for a scheme, or `undefined`. The reason never quotes the secret, and is
 * written to follow "The secret cannot be used: ".
 */
export function checkSecret(name: SchemeName, secret: string): string | undefined {
  return secret.trim() === "" ? "it is empty" : SCHEMES[name].checkSecret?.(secret);
}
