/** A server whose one provider leaves errors behind that nothing catches. */
import { serve } from "../../../functions/platforms/local.ts";
import { Registry } from "../../../lib/mod.ts";
import { step } from "../../service/support.ts";

const careless = step("careless", (value) => {
  Promise.reject(new Error("a stray rejection"));
  setTimeout(() => {
    throw new Error("a stray exception");
  });
  return value;
});

console.log(`listening on ${(await serve({ registry: new Registry([careless]) })).url}`);
