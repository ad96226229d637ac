import { type HashName, requireHeader, verifyHmac } from "../signature.ts";
import { checkUnpadded, type Scheme } from "./scheme.ts";
import { token } from "./token.ts";

const LONGEST_PING = 40;

/** For any sender that signs the body alone. The trigger's `hmac` says where and how. */
export const hmac: Scheme = {
  verify(request) {
    const { header, algorithm = "sha256", encoding = "hex", prefix = "" } = request.hmac!;
    const hash = algorithm.replace("-", "").toLowerCase() as HashName;
    const value = requireHeader(request.headers, header);
    // During a rotation, some senders list a signature for each secret.
    const given = [value, ...value.split(/\s*,\s*/)].filter((part) => part.startsWith(prefix))
      .map((part) => part.slice(prefix.length));
    verifyHmac(request, {
      header,
      form: `${prefix}<${encoding} of ${hash}>`,
      given,
      encoding,
      hash,
    });
  },
  label: token.label,
  checkSecret: checkUnpadded,
  /** WooCommerce tests a new webhook with an unsigned form. */
  unsignedHandshake({ bytes, headers, hmac }) {
    if (bytes.length > LONGEST_PING || headers.has(hmac!.header)) return undefined;
    const isPing = /^webhook_id=\d+$/.test(new TextDecoder().decode(bytes));
    return isPing ? { body: { ok: true } } : undefined;
  },
};
