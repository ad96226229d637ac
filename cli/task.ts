/**
 * `deno task cli`. Its first argument is the file of providers to use when the user names none.
 *
 * A task starts in the folder of `deno.json`, so this returns to the user's working directory.
 * `main.ts` must not: inside someone else's task, paths are relative to that task's folder.
 *
 * @module
 */
import { resolve } from "node:path";
import process from "node:process";
import { runProcess } from "./process_host.ts";

const [providers, ...args] = process.argv.slice(2);
const place = { home: process.cwd(), defaultProviders: resolve(providers) };
process.chdir(process.env.INIT_CWD || place.home);
await runProcess(args, place);
