import { serve } from "../../../functions/platforms/local.ts";
import { apiRegistry } from "./providers.ts";

await serve({ registry: apiRegistry, log: false });
