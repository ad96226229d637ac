/** `deno task schema`: writes `document.schema.json` from the zod schema of documents. */
import { documentJsonSchema } from "../functions/routes/openapi.ts";

const file = new URL("../document.schema.json", import.meta.url);
await Deno.writeTextFile(file, `${JSON.stringify(documentJsonSchema(), null, 2)}\n`);
