/**
 * Runs a Worker in workerd with a bounded heap, on remote libSQL. Local workerd has no limit on
 * memory unless V8 is given one, and Miniflare cannot pass that flag on.
 */
import workerd from "workerd";
import { Api, eventually } from "../../support/api.ts";
import { freePort } from "../../support/app.ts";
import { tempDir } from "../../support/system.ts";
import { remoteVariables } from "../../functions/platforms/support.ts";
import { wrangler } from "./workerd.ts";

/** Of an isolate's 128 MB, this leaves 28 for buffers and for V8's young generation. */
const HEAP_MB = 100;

/** Starts `contents` with the given variables. workerd ends if its heap outgrows the bound. */
export async function withSmallHeap(
  contents: string,
  variables: Record<string, string> = {},
): Promise<{ api: Api; pid: number } & AsyncDisposable> {
  await using stack = new AsyncDisposableStack();
  const folder = stack.use(await tempDir());
  const remote = stack.use(await remoteVariables());
  const address = `127.0.0.1:${freePort()}`;
  const bindings = Object.entries({ ...remote.variables, ...variables })
    .map(([name, text]) => `(name = "${name}", text = "${text}")`);
  await Deno.writeTextFile(`${folder.path}/worker.js`, contents);
  await Deno.writeTextFile(
    `${folder.path}/config.capnp`,
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      v8Flags = ["--max-old-space-size=${HEAP_MB}", "--max-semi-space-size=2"],
      sockets = [(name = "http", address = "${address}", http = (), service = "main")],
      services = [
        (name = "db", external = (address = "${new URL(remote.server.url).host}", http = ())),
        (name = "main", worker = (
          modules = [(name = "worker.js", esModule = embed "worker.js")],
          compatibilityDate = "${wrangler.compatibility_date}",
          compatibilityFlags = ${JSON.stringify(wrangler.compatibility_flags)},
          bindings = [${bindings}],
          globalOutbound = "db"))]);`,
  );
  const child = new Deno.Command(workerd.default, {
    args: ["serve", "config.capnp"],
    cwd: folder.path,
    stdout: "null",
    stderr: "null",
  }).spawn();
  stack.use(child);
  const api = new Api(`http://${address}`);
  await eventually(() => api.get("/health").catch(() => undefined), "workerd to listen");
  return Object.assign(stack.move(), { api, pid: child.pid });
}
