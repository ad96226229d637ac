/** A user's own code, for `--providers`. */
import * as z from "zod";
import { key, provider } from "../../lib/mod.ts";

const Item = key("Item", z.number());

/** Doubles a number. It fails on a negative one, and on 0 waits to be cancelled. */
export const double = provider({
  name: "double",
  inputs: { item: Item },
  output: key<number>("Doubled"),
  async run({ item }, { signal, secrets }): Promise<number> {
    if (item < 0) throw new Error(`\x1b[2Jnegative ${secrets.EDGELINE_SECRET_KEY ?? ""}`);
    if (item === 0) {
      dispatchEvent(new Event("edgeline-test-waiting"));
      await new Promise((_, reject) => signal.addEventListener("abort", reject));
    }
    return item * 2;
  },
});
