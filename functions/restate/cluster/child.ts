import { EdgelineError } from "../../../lib/errors.ts";
import { sleep } from "../../../lib/waiting.ts";

/** Every listener of a cluster but the API is on this address. */
export const LOOPBACK = "127.0.0.1";

/** Below the ephemeral range, where an outgoing connection could take a port just picked. */
const PORTS = { first: 20_000, count: 12_000 };
/** A first start downloads packages. */
const START_MS = 120_000;
const LOOK_MS = 50;

const picked = new Set<number>();

/** A loopback port that is free, and that this process has not picked before. */
export function freePort(): number {
  for (;;) {
    const port = PORTS.first + Math.floor(Math.random() * PORTS.count);
    if (picked.has(port)) continue;
    picked.add(port);
    try {
      Deno.listen({ hostname: LOOPBACK, port }).close();
      return port;
    } catch (error) {
      if (!(error instanceof Deno.errors.AddrInUse)) throw error;
    }
  }
}

async function isHealthy(url: string): Promise<boolean> {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(5_000) });
    await response.body?.cancel();
    return response.ok;
  } catch {
    return false;
  }
}

export interface ChildOptions extends Pick<Deno.CommandOptions, "args" | "env" | "clearEnv"> {
  /** Its name in messages. */
  readonly name: string;
  readonly path: string;
  /** A URL that answers 200 once it is ready. */
  readonly health: string;
  /** Called if the process exits unexpectedly after it was ready. */
  readonly onExit?: (child: Child) => void;
}

/** A server in a child process. Its state is durable, so it is simply killed. */
export class Child {
  readonly name: string;
  readonly #options: ChildOptions;
  #process: Deno.ChildProcess | undefined;

  constructor(options: ChildOptions) {
    this.name = options.name;
    this.#options = options;
  }

  /** Its process id, while it runs. */
  get pid(): number | undefined {
    return this.#process?.pid;
  }

  /** Starts it, and waits until it is ready. */
  async start(): Promise<void> {
    const { name, path, health, onExit, ...options } = this.#options;
    const process = this.#process = new Deno.Command(path, { ...options, stdin: "null" }).spawn();
    let isReady = false;
    process.status.then(() => {
      if (this.#process !== process) return;
      this.#process = undefined;
      if (isReady) onExit?.(this);
    });
    for (const end = Date.now() + START_MS; !(isReady = await isHealthy(health));) {
      if (this.#process !== process || Date.now() > end) {
        await this.kill();
        throw new EdgelineError(`Cannot start ${name}; its own output, above, says why`);
      }
      await sleep(LOOK_MS);
    }
  }

  /** Kills it at once, and waits until it has gone. */
  async kill(): Promise<void> {
    const process = this.#process;
    this.#process = undefined;
    try {
      process?.kill("SIGKILL");
    } catch {
      // The process has already exited.
    }
    await process?.status;
  }
}
