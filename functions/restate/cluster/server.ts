/**
 * A Restate server for one machine: downloaded on first use, on loopback only, with telemetry off
 * and its own key for signing calls.
 *
 * At each start the server asks GitHub for its latest release. No setting turns that off, and the
 * server still works if the call fails.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import { generateKeyPairSync } from "node:crypto";
import { join } from "node:path";
import { EdgelineError } from "../../../lib/errors.ts";
import { Child, type ChildOptions, freePort, LOOPBACK } from "./child.ts";

const VERSION = "1.8.1";
const BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
const PUBLIC_KEY_BYTES = 32;

/** A Restate server that is not started yet. */
export interface RestateServer {
  readonly child: Child;
  readonly ingress: string;
  readonly admin: string;
  /** The public key that its calls are signed with. */
  readonly identityKey: string;
}

/**
 * The path of the server's binary in Deno's cache. It comes from the platform-specific package,
 * because the umbrella package depends on install-time analytics.
 */
export async function fetchBinary(): Promise<string> {
  const { os, arch } = Deno.build;
  if (os !== "linux" && os !== "darwin") {
    throw new EdgelineError(`Restate's server is built for Linux and macOS, not for ${os}`);
  }
  const name = `@restatedev/restate-server-${os}-${arch === "x86_64" ? "x64" : "arm64"}@${VERSION}`;
  const { success, stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["info", "--json", "--no-config", "--no-lock", "--node-modules-dir=none", `npm:${name}`],
    stderr: "inherit",
  }).output();
  const folder = success && JSON.parse(Buffer.from(stdout).toString()).npmPackages[name]?.localPath;
  if (!folder) throw new EdgelineError(`Cannot fetch ${name} from npm; check the network`);
  return join(folder, "bin", "restate-server");
}

function base58(bytes: Buffer): string {
  let text = "";
  for (let rest = BigInt(`0x${bytes.toString("hex")}`); rest > 0n; rest /= 58n) {
    text = BASE58[Number(rest % 58n)] + text;
  }
  return BASE58[0].repeat(bytes.findIndex((byte) => byte !== 0)) + text;
}

/** A new key pair: the private key in Restate's format, and the public key in the workers'. */
export function newIdentity(): { privatePem: string; identityKey: string } {
  const { privateKey, publicKey } = generateKeyPairSync("ed25519");
  const bytes = publicKey.export({ type: "spki", format: "der" }).subarray(-PUBLIC_KEY_BYTES);
  return {
    privatePem: privateKey.export({ type: "pkcs8", format: "pem" }).toString(),
    identityKey: `publickeyv1_${base58(bytes)}`,
  };
}

/** Sets a server up in `folder`, which then holds its key and its journals. */
export async function prepareServer(
  folder: string,
  { logLevel = "error", onExit }: { logLevel?: string } & Pick<ChildOptions, "onExit">,
): Promise<RestateServer> {
  const path = await fetchBinary();
  const [ingress, admin] = [freePort(), freePort()].map((port) => `${LOOPBACK}:${port}`);
  const [keyFile, configFile] = [join(folder, "identity.pem"), join(folder, "restate.toml")];
  const { privatePem, identityKey } = newIdentity();
  const config = {
    "disable-telemetry": true,
    "listen-mode": "tcp",
    "bind-ip": LOOPBACK,
    "bind-port": freePort(),
    "advertised-host": LOOPBACK,
    "node-name": "edgeline",
    "base-dir": folder,
    "default-num-partitions": 1,
    "rocksdb-total-memory-size": "256 MiB",
    "log-filter": `${logLevel},octocrab=off`,
    "admin.bind-address": admin,
    "admin.disable-web-ui": true,
    "ingress.bind-address": ingress,
    "worker.invoker.request-identity-private-key-pem-file": keyFile,
  };
  const lines = Object.entries(config).map(([name, value]) => `${name} = ${JSON.stringify(value)}`);
  await Deno.writeTextFile(keyFile, privatePem, { mode: 0o600 });
  await Deno.writeTextFile(configFile, lines.join("\n"));
  const child = new Child({
    ...{ name: "Restate", path, onExit, health: `http://${admin}/health` },
    args: ["--config-file", configFile, "--no-logo"],
    // A RESTATE_ variable would override the config file, and the server must not see our secrets.
    clearEnv: true,
    env: { DO_NOT_TRACK: "1" },
  });
  return { child, ingress: `http://${ingress}`, admin: `http://${admin}`, identityKey };
}
