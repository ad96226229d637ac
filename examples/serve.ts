/**
 * `deno task start`: the local server, with the example pipelines.
 *
 * @module
 */
import { EdgelineError } from "@edgeline/edgeline";
import { serve } from "@edgeline/edgeline/local";
import { exampleDocuments, registry } from "./mod.ts";

try {
  const csv = await Deno.readTextFile(new URL("weather.csv", import.meta.url));
  const { url, hasToken } = await serve({ registry, seed: exampleDocuments(csv) });
  const auth = hasToken ? ' -H "Authorization: Bearer $EDGELINE_TOKEN"' : "";
  console.log(`Edgeline is listening on ${url}
Open that in a browser, or run a pipeline:

  curl ${url}/v1/pipelines/weather/runs -d MinRain=5${auth}
`);
} catch (error) {
  if (!(error instanceof EdgelineError)) throw error;
  console.error(error.message);
  Deno.exit(1);
}
