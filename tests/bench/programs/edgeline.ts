/** Edgeline as a user would serve it, with a token and the default log. */
import { serve } from "@edgeline/edgeline/local";
import { registry } from "../lattice.ts";
import { SECRET, TOKEN } from "../processes.ts";

const { url } = await serve({
  registry,
  variables: {
    PORT: "0",
    DATABASE_URL: Deno.args[0],
    EDGELINE_TOKEN: TOKEN,
    EDGELINE_SECRET_BENCH: SECRET,
  },
});
console.log(url);
