import { isLiveToken, SignatureError } from "../signature.ts";
import { checkUnpadded, type Scheme, textAt } from "./scheme.ts";

/** For senders that cannot sign: the secret itself comes in a header, or in the URL. */
export const token: Scheme = {
  verify(request) {
    const { headers, url } = request;
    // All are tried, since a gateway may put a token of its own in Authorization.
    const tokens = [
      /^bearer +(\S.*)$/i.exec(headers.get("authorization") ?? "")?.[1],
      headers.get("x-edgeline-token"),
      url.searchParams.get("token"),
      // People paste base64 into a URL as it is, where a plus would read as a space.
      new URLSearchParams(url.search.replaceAll("+", "%2B")).get("token"),
    ].filter((given): given is string => Boolean(given));
    if (isLiveToken(request, tokens)) return;
    throw new SignatureError(
      tokens.length > 0
        ? "The delivery's token does not match the trigger's secret"
        : "The delivery has no token; send it as Authorization: Bearer <token>, " +
          "in the X-Edgeline-Token header, or as ?token= in the URL",
    );
  },
  label: ({ headers, body }) => ({
    id: headers["idempotency-key"]?.replace(/^"(.*)"$/, "$1"),
    type: textAt(body, "type") ?? textAt(body, "event"),
  }),
  checkSecret: checkUnpadded,
};
