import { requireHeader, SignatureError, verifyHmac, verifyTimestamp } from "../signature.ts";
import { checkUnpadded, type Scheme, textAt } from "./scheme.ts";

const HEADER = "Stripe-Signature";

/** Stripe signs `timestamp.body`. The key is the whole secret, `whsec_` included. */
export const stripe: Scheme = {
  verify(request) {
    const parts = requireHeader(request.headers, HEADER).split(",").map((part) => part.trim());
    const valuesAfter = (start: string): string[] =>
      parts.filter((part) => part.startsWith(start)).map((part) => part.slice(start.length));
    const [timestamp] = valuesAfter("t=");
    if (timestamp === undefined) {
      throw new SignatureError(`The ${HEADER} header holds no timestamp of the form t=<seconds>`);
    }
    verifyHmac(request, {
      header: HEADER,
      form: "v1=<hex>",
      given: valuesAfter("v1="),
      encoding: "hex",
      prefix: `${timestamp}.`,
    });
    verifyTimestamp(request, timestamp);
  },
  label: ({ body }) => ({ id: textAt(body, "id"), type: textAt(body, "type") }),
  checkSecret: (secret) =>
    /^[spr]k_(live|test)_/.test(secret)
      ? "it is an API key; use the endpoint's signing secret, which begins with whsec_"
      : checkUnpadded(secret),
};
