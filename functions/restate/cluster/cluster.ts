/**
 * Restate and some workers on one machine, for trying the scheduler and testing it.
 *
 * Restate's journals are in a temporary folder. Deleting them loses nothing: the API recovers its
 * runs and submits them to the next cluster.
 *
 * @module
 */
import { EdgelineError } from "../../../lib/errors.ts";
import { SERVICE } from "../../../lib/restate/protocol.ts";
import { sleep } from "../../../lib/waiting.ts";
import { startBalancer } from "./balancer.ts";
import { Child, type ChildOptions, freePort, LOOPBACK } from "./child.ts";
import { prepareServer, type RestateServer } from "./server.ts";

const READY_MS = 30_000;
const LOOK_MS = 100;

export interface ClusterOptions extends Pick<ChildOptions, "onExit"> {
  /** The arguments of `deno` that run a worker: a program that calls `serveRestateWorker`. */
  readonly worker: readonly string[];
  /** How many workers there are. Default 2. With none, nothing is registered. */
  readonly workers?: number;
  /** Variables for the workers, which override this process's environment. */
  readonly variables?: Readonly<Record<string, string>>;
  /** How much Restate logs. Default `error`. */
  readonly logLevel?: string;
}

/** Posts until the answer has the status `wanted`, since Restate listens before it is ready. */
async function postUntil(wanted: number, url: string, body: object): Promise<void> {
  const init = { method: "POST", headers: { "content-type": "application/json" } };
  for (const end = Date.now() + READY_MS;; await sleep(LOOK_MS)) {
    const response = await fetch(url, { ...init, body: JSON.stringify(body) }).catch(() => {});
    const said = await response?.text();
    if (response?.status === wanted) return;
    if (Date.now() < end) continue;
    throw new EdgelineError(`Cannot register the workers with Restate: ${said ?? "no answer"}`);
  }
}

/** The processes of a cluster, apart from the API. */
export class Cluster implements AsyncDisposable {
  /** The workers, once it has started. */
  readonly workers: (Child & { readonly url: string })[] = [];
  /** The server, once it has started. */
  restate!: RestateServer;
  readonly #options: ClusterOptions;
  #folder: string | undefined;
  #balancer: Deno.HttpServer<Deno.NetAddr> | undefined;
  #isStopped = false;

  constructor(options: ClusterOptions) {
    this.#options = options;
  }

  /** Starts everything, and registers the workers. If that fails, it leaves nothing running. */
  async start(): Promise<this> {
    const { workers = 2 } = this.#options;
    try {
      this.#folder = Deno.makeTempDirSync({ prefix: "edgeline-restate-" });
      this.restate = await prepareServer(this.#folder, this.#options);
      if (this.#isStopped) throw new EdgelineError("The cluster was stopped as it started");
      for (let number = 1; number <= workers; number++) this.workers.push(this.#worker(number));
      await Promise.all([this.restate.child, ...this.workers].map((child) => child.start()));
      if (workers > 0) await this.#register();
      return this;
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  /** Stops everything, and removes Restate's folder. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await Promise.all([this.restate?.child, ...this.workers].map((child) => child?.kill()));
    const [balancer, folder] = [this.#balancer, this.#folder];
    this.#balancer = this.#folder = undefined;
    await balancer?.shutdown();
    if (folder !== undefined) await Deno.remove(folder, { recursive: true });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  #worker(number: number): Child & { url: string } {
    const { worker, variables, onExit } = this.#options;
    const port = freePort();
    const url = `http://${LOOPBACK}:${port}`;
    const own = { EDGELINE_HOST: LOOPBACK, RESTATE_IDENTITY_KEYS: this.restate.identityKey };
    const child = new Child({
      ...{ name: `worker ${number}`, path: Deno.execPath(), onExit, health: `${url}/health` },
      args: [...worker],
      env: { ...variables, ...own, PORT: `${port}` },
    });
    return Object.assign(child, { url });
  }

  async #register(): Promise<void> {
    const { addr } = this.#balancer = startBalancer(this.workers.map(({ url }) => url));
    const { admin, ingress } = this.restate;
    await postUntil(201, `${admin}/deployments`, { uri: `http://${LOOPBACK}:${addr.port}` });
    // A ticket with an unknown run reaches a worker's database and is rejected there.
    await postUntil(200, `${ingress}/${SERVICE}/run`, { run: "", startedAt: 0, job: "" });
  }
}
