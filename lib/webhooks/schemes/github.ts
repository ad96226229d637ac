import { requireHeader, verifyHmac } from "../signature.ts";
import type { Scheme } from "./scheme.ts";

const HEADER = "X-Hub-Signature-256";

/** GitHub signs the body alone: neither a time nor the delivery's id. */
export const github: Scheme = {
  verify(request) {
    verifyHmac(request, {
      header: HEADER,
      form: "sha256=<hex>",
      given: /^sha256=(.*)$/.exec(requireHeader(request.headers, HEADER))?.slice(1) ?? [],
      encoding: "hex",
    });
  },
  label: ({ headers }) => ({ id: headers["x-github-delivery"], type: headers["x-github-event"] }),
  handshake: ({ headers }) =>
    headers["x-github-event"] === "ping" ? { body: { ok: true } } : undefined,
};
