import type { AppContext } from "../env.ts";
import { HttpError } from "../problem.ts";
import { gridOf, toCsv } from "./grid.ts";

/** One output of a run as a file: `?key=Report`, and `&format=csv` or `txt` where those fit. */
export async function download(c: AppContext): Promise<Response> {
  const { outputs } = await c.var.service.runs.get(c.req.param("id")!);
  const { key = "", format = "json" } = c.req.query();
  if (!Object.hasOwn(outputs, key)) throw new HttpError(404, `The run has no output "${key}"`);
  const value = outputs[key];
  const grid = format === "csv" && gridOf(value);
  // Without the byte-order mark, Excel reads UTF-8 as something else.
  const [type, body] = grid
    ? ["text/csv", `\uFEFF${toCsv(grid)}`]
    : format === "txt" && typeof value === "string"
    ? ["text/plain", value]
    : ["application/json", format === "json" && `${JSON.stringify(value, null, 2)}\n`];
  if (body === false) throw new HttpError(404, `The output "${key}" has no form "${format}"`);
  const name = key.replace(/[^\p{L}\p{N}-]+/gu, "_").replace(/_$/, "") || "output";
  return c.body(body, 200, {
    "Content-Type": `${type}; charset=utf-8`,
    "Content-Disposition": `attachment; filename*=UTF-8''${encodeURIComponent(name)}.${format}`,
    "Cache-Control": "no-store",
  });
}
