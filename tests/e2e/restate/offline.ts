/**
 * Fetches what a cluster needs, and then runs `deno` with this program's arguments.
 *
 * Restate's server asks GitHub for its latest release at every start. So where Linux
 * allows it, the command gets a network of its own, with nothing in it but loopback.
 *
 * @module
 */
import { fileURLToPath } from "node:url";
import { fetchBinary } from "../../../functions/restate/cluster/server.ts";
import config from "./deno.json" with { type: "json" };

const ISOLATED = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"];

async function run([program, ...args]: string[], options: Deno.CommandOptions = {}) {
  return (await new Deno.Command(program, { args, ...options }).spawn().status).code;
}

const deno = Deno.execPath();
const root = fileURLToPath(new URL("../../..", import.meta.url));
const sdk = `${config.imports["@restatedev/restate-sdk"]}/fetch`;
await fetchBinary();
await run([deno, "install", "--quiet"]);
await run([deno, "cache", "--quiet", "--no-lock", "examples/cluster.ts", sdk], { cwd: root });

const canIsolate = await run([...ISOLATED, "true"], { stderr: "null" }).catch(() => 1) === 0;
if (!canIsolate) console.warn("No network namespace can be made here, so Restate may call GitHub");
Deno.exit(await run([...canIsolate ? ISOLATED : [], deno, ...Deno.args]));
