/**
 * `deno task test:e2e [area...]`: runs the `test` task of each folder of
 * `tests/e2e` in turn. Each has a `deno.json` of its own, which keeps its heavy
 * tools out of the project's.
 *
 * @module
 */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { didYouMean } from "../lib/suggest.ts";
import { exitWith, ROOT, succeeds } from "./command.ts";

const FOLDER = join(ROOT, "tests", "e2e");

function hasTestTask(area: string): boolean {
  const config = join(FOLDER, area, "deno.json");
  return existsSync(config) && JSON.parse(Deno.readTextFileSync(config)).tasks?.test !== undefined;
}

const areas = Array.from(Deno.readDirSync(FOLDER), ({ name }) => name).filter(hasTestTask).sort();
for (const name of Deno.args.filter((name) => !areas.includes(name))) {
  exitWith(`The areas are ${areas.join(", ")}. There is no "${name}"${didYouMean(name, areas)}`);
}

const failed: string[] = [];
for (const area of Deno.args.length > 0 ? Deno.args : areas) {
  console.log(`\n-- tests/e2e/${area}`);
  if (!await succeeds(Deno.execPath(), ["task", "test"], join(FOLDER, area))) failed.push(area);
}
if (failed.length > 0) exitWith(`\nThese areas failed: ${failed.join(", ")}`);
