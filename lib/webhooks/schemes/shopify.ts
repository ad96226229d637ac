import { requireHeader, verifyHmac } from "../signature.ts";
import { checkUnpadded, type Scheme } from "./scheme.ts";

const HEADER = "X-Shopify-Hmac-Sha256";

/** Shopify signs the body alone. Its newer Events deliveries drop the `X-` from each header. */
export const shopify: Scheme = {
  verify(request) {
    verifyHmac(request, {
      header: HEADER,
      form: "<base64>",
      given: [requireHeader(request.headers, HEADER, "Shopify-Hmac-Sha256")],
      encoding: "base64",
    });
  },
  label: ({ headers }) => ({
    id: headers["x-shopify-webhook-id"] ?? headers["shopify-webhook-id"],
    type: headers["x-shopify-topic"] ?? headers["shopify-topic"],
  }),
  checkSecret: (secret) =>
    secret.startsWith("shpat_")
      ? "it is an access token; use the app's client secret"
      : checkUnpadded(secret),
};
