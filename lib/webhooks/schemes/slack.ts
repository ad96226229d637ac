import { essenceOf } from "../../input/media_type.ts";
import { requireHeader, verifyHmac, verifyTimestamp } from "../signature.ts";
import { checkUnpadded, type Scheme, textAt } from "./scheme.ts";

const HEADER = "X-Slack-Signature";
const MAX_SSL_CHECK_BYTES = 1024;

/** A token's value in a form, in JSON, or in JSON that is a form's field. */
const TOKEN_IN_TEXT =
  /((?:^|&)token=|(?:"|%22)(?:bot_access_)?token(?:"|%22)(?:[\s+:]|%20|%3A){1,20}(?:"|%22))[\w.-]+/gi;

/** Only the outermost `token` is Slack's: deeper down, it may be a field of an app's own dialog. */
function withoutFields(value: unknown, names: readonly string[]): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => withoutFields(item, names));
  return Object.fromEntries(
    Object.entries(value).filter(([name]) => !names.includes(name))
      .map(([name, field]) => [name, withoutFields(field, ["bot_access_token"])]),
  );
}

/** Slack signs `v0:timestamp:body`, for events, commands and interactions alike. */
export const slack: Scheme = {
  verify(request) {
    const signature = requireHeader(request.headers, HEADER);
    const timestamp = requireHeader(request.headers, "X-Slack-Request-Timestamp");
    verifyHmac(request, {
      header: HEADER,
      form: "v0=<hex>",
      given: /^v0=(.*)$/.exec(signature)?.slice(1) ?? [],
      encoding: "hex",
      prefix: `v0:${timestamp}:`,
    });
    verifyTimestamp(request, timestamp);
  },
  label: ({ body }) => ({
    id: textAt(body, "event_id") ?? textAt(body, "trigger_id"),
    type: textAt(body, "event", "type") ?? textAt(body, "command") ?? textAt(body, "type"),
  }),
  checkSecret: (secret) =>
    /^(xox[a-z]|xapp)-/.test(secret)
      ? "it is an access token; use the Signing Secret from the app's Basic Information page"
      : checkUnpadded(secret),
  handshake: ({ body }) =>
    textAt(body, "type") === "url_verification"
      ? { body: { challenge: textAt(body, "challenge") ?? "" } }
      : undefined,
  unsignedHandshake({ bytes }) {
    if (bytes.length > MAX_SSL_CHECK_BYTES) return undefined;
    // Only a form matches: a JSON event may quote the same words in a message.
    const isSslCheck = /^(?:\w+=[^&]*&)*ssl_check=1(?:&|$)/.test(new TextDecoder().decode(bytes));
    return isSslCheck ? { body: { ok: true } } : undefined;
  },
  withoutTokens: (body) =>
    typeof body === "string"
      ? body.replace(TOKEN_IN_TEXT, "$1")
      : withoutFields(body, ["token", "bot_access_token"]),
  // Commands and interactions come as forms, and events as JSON.
  showsAnswer: ({ headers }) =>
    essenceOf(headers["content-type"]) === "application/x-www-form-urlencoded",
};
