import { fileURLToPath } from "node:url";
import { assertEquals } from "@std/assert";
import { cloudflare, type EdgeOptions } from "../../../functions/platforms/cloudflare.ts";
import { denoDeploy } from "../../../functions/platforms/deno_deploy.ts";
import { supabase } from "../../../functions/platforms/supabase.ts";
import type { Variables } from "../../../functions/settings.ts";
import { Api, eventually, TOKEN } from "../../support/api.ts";
import { serveHrana } from "../../support/hrana.ts";
import { tempDir } from "../../support/system.ts";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));

/** A client of a handler in this process. */
export function clientOf(handler: (request: Request) => Promise<Response>, prefix = ""): Api {
  return new Api((path, init) => handler(new Request(`http://localhost${prefix}${path}`, init)));
}

/** Each adapter, called as its host would call it. */
export const ADAPTERS: Record<string, (variables: Variables, options?: EdgeOptions) => Api> = {
  "cloudflare()"(variables, options) {
    const worker = cloudflare({ log: false, ...options });
    return clientOf((request) => worker.fetch(request, variables, { waitUntil() {} }));
  },
  "denoDeploy()": (variables, options) =>
    clientOf(denoDeploy({ log: false, signals: false, variables, ...options }).fetch),
  "supabase()": (variables, options) =>
    clientOf(supabase({ log: false, variables, ...options }), "/edgeline"),
};

/** An empty remote database, and the variables of a deployment on it. */
export async function remoteVariables() {
  const folder = await tempDir();
  const token = "token-of-the-database";
  const server = serveHrana(`${folder.path}/remote.db`, { token });
  return {
    server,
    variables: { EDGELINE_TOKEN: TOKEN, DATABASE_URL: server.url, DATABASE_AUTH_TOKEN: token },
    async [Symbol.asyncDispose]() {
      await server[Symbol.asyncDispose]();
      await folder[Symbol.asyncDispose]();
    },
  };
}

/** Runs an entry on loopback. It has no right to FFI, so it can load no native addon. */
export async function runEntry(
  args: string[],
  variables: Record<string, string>,
  { deno = Deno.execPath(), cwd = ROOT } = {},
) {
  const child = new Deno.Command(deno, {
    args: ["run", "--no-prompt", "--allow-env", "--allow-net=127.0.0.1", ...args],
    cwd,
    env: { ...variables, NO_COLOR: "1", DENO_SERVE_ADDRESS: "tcp:127.0.0.1:0" },
    stdout: "null",
    stderr: "piped",
  }).spawn();
  let said = "";
  let hasEnded = false;
  const ended = (async () => {
    for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) said += text;
    hasEnded = true;
    return child.status;
  })();
  const url = await eventually(() => {
    assertEquals(hasEnded, false, said);
    return /Listening on (http:\/\/127\.0\.0\.1:\d+)\//.exec(said)?.[1];
  }, "the entry to listen");
  function stop(signal: Deno.Signal): Promise<Deno.CommandStatus> {
    if (!hasEnded) child.kill(signal);
    return ended;
  }
  return { url, stop, [Symbol.asyncDispose]: async () => void await stop("SIGKILL") };
}

/** Runs the seeded weather example twice, the second time from the cache. */
export async function checkWeather(api: Api): Promise<void> {
  const first = await api.run("weather");
  const again = await api.run("weather");
  assertEquals([first.executed > 0, again.executed], [true, 0]);
  assertEquals(again.outputs, first.outputs);
}

/** The status for the right token at each address, after the first has sent ten wrong ones. */
export async function statusesAfterGuessing(
  from: (address: string, headers: Record<string, string>) => Promise<{ status: number }>,
): Promise<number[]> {
  for (let n = 0; n < 10; n++) await from("192.0.2.1", { authorization: `Bearer wrong-${n}` });
  return [(await from("192.0.2.1", {})).status, (await from("192.0.2.2", {})).status];
}
