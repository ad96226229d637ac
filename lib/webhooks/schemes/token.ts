import { Buffer } from "node:buffer";
import { isLiveToken, SignatureError } from "../signature.ts";
import { checkUnpadded, type Scheme, textAt } from "./scheme.ts";

/** Some clients send Basic credentials only after this challenge. */
const CHALLENGE = 'Basic realm="Edgeline webhook", charset="UTF-8"';

/** The password of Basic authentication, or the user name if it has no password. */
function basicToken(authorization: string): string | undefined {
  const encoded = /^basic +(\S+)$/i.exec(authorization)?.[1];
  if (encoded === undefined) return undefined;
  const [user, ...password] = Buffer.from(encoded, "base64").toString("latin1").split(":");
  return password.join(":") || user;
}

/** For senders that cannot sign: the secret itself comes in a header, or in the URL. */
export const token: Scheme = {
  verify(request) {
    const { headers, url } = request;
    const authorization = headers.get("authorization") ?? "";
    // All are tried, since a gateway may put a token of its own in Authorization.
    const tokens = [
      /^bearer +(\S.*)$/i.exec(authorization)?.[1],
      basicToken(authorization),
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
          "as the password of Basic authentication, in the X-Edgeline-Token header, " +
          "or as ?token= in the URL",
      CHALLENGE,
    );
  },
  label: ({ headers, body }) => ({
    id: headers["idempotency-key"]?.replace(/^"(.*)"$/, "$1"),
    type: textAt(body, "type") ?? textAt(body, "event"),
  }),
  checkSecret: checkUnpadded,
};
