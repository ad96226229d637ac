import { assertEquals, assertFalse, assertStringIncludes } from "@std/assert";
import { checkSecret, SCHEME_NAMES } from "../../../lib/webhooks/schemes/mod.ts";
import { testSecret } from "../../support/senders.ts";

Deno.test("checkSecret() passes what senders issue, and faults an empty secret", () => {
  for (const scheme of SCHEME_NAMES) {
    assertEquals(checkSecret(scheme, testSecret()), undefined);
    assertEquals(checkSecret(scheme, ""), "it is empty");
  }
  assertEquals(checkSecret("standard", "c2VjcmV0IQ"), undefined);
  assertEquals(checkSecret("gitlab", "not base64!"), undefined);
});

Deno.test("checkSecret() names the usual mix-ups without quoting the secret", () => {
  for (
    const [scheme, secret, reason] of [
      ["standard", "my-password", "not base64"],
      ["standard", "whsec_abcde", "not base64"],
      ["standard", "whpk_AAAA", "Ed25519"],
      ["standard", `${testSecret()}\n`, "line end"],
      ["stripe", "sk_test_123", "API key"],
      ["slack", "xoxb-123", "Signing Secret"],
      ["shopify", "shpat_123", "client secret"],
      ["token", "padded ", "a space"],
    ] as const
  ) {
    const fault = checkSecret(scheme, secret) ?? "";
    assertStringIncludes(fault, reason);
    assertFalse(fault.includes(secret.trim()));
  }
  assertStringIncludes(checkSecret("standard", "whsec_") ?? "", "not base64");
});
