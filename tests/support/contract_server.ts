/** The local server with the contract's providers, as `ServerProcess` starts it by default. */
import { serve } from "../../functions/platforms/local.ts";
import { registry } from "../contract/providers.ts";

const { url } = await serve({ registry });
console.log(`Edgeline is listening on ${url}`);
