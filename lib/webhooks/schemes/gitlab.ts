import { isLiveToken, SignatureError } from "../signature.ts";
import { checkUnpadded, type Scheme } from "./scheme.ts";
import { standard } from "./standard.ts";

/**
 * GitLab sends its secret token as it is, signs by Standard Webhooks with its
 * signing token, or does both. The trigger's secret may be either.
 */
export const gitlab: Scheme = {
  verify(request) {
    const token = request.headers.get("x-gitlab-token");
    if (token && isLiveToken(request, [token])) return;
    const signed = request.headers.has("webhook-signature");
    const secrets = request.secrets.filter((secret) => !standard.checkSecret?.(secret));
    if (signed && secrets.length > 0) return standard.verify({ ...request, secrets });
    throw new SignatureError(
      token || signed
        ? "The delivery's token does not match; check that GitLab and the trigger have the same one"
        : "The delivery has no X-Gitlab-Token or webhook-signature header; " +
          "give the webhook a secret token or a signing token in GitLab",
    );
  },
  label: ({ headers }) => ({
    // The two ids are equal, but only the first is signed.
    id: headers["webhook-id"] || headers["idempotency-key"],
    type: headers["x-gitlab-event"],
  }),
  checkSecret: checkUnpadded,
};
