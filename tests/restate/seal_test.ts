import { assertEquals, assertNotMatch, assertRejects } from "@std/assert";
import { EdgelineError } from "../../lib/errors.ts";
import { seal, unseal } from "../../lib/restate/seal.ts";

const SECRETS = { EDGELINE_SECRET_A: 'first "secret"', EDGELINE_SECRET_B: "second secret" };
const TEXT = JSON.stringify({ token: `é ${SECRETS.EDGELINE_SECRET_A}` });

Deno.test("seal() leaves a text with no secret as it is", async () => {
  assertEquals(await unseal(await seal("[1]", SECRETS), {}), "[1]");
});

Deno.test("seal() hides a text from all but those who have the secrets in it", async () => {
  const sealed = await seal(TEXT, SECRETS);
  assertNotMatch(sealed, /first|token/);
  assertEquals(await unseal(sealed, { EDGELINE_SECRET_A: SECRETS.EDGELINE_SECRET_A }), TEXT);
  for (const others of [{}, { ...SECRETS, EDGELINE_SECRET_A: "another" }]) {
    await assertRejects(() => unseal(sealed, others), EdgelineError, "contains EDGELINE_SECRET_A;");
  }
});
