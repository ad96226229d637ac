import { messageOf } from "../lib/errors.ts";
import { sleep } from "../lib/waiting.ts";
import type { RunRecord } from "../lib/runs/run_record.ts";
import type { RunRequest } from "../schema/requests.ts";
import { Api, type ApiResponse, problemIn } from "./api.ts";
import { EXIT, Failure } from "./failure.ts";
import type { Session } from "./session.ts";
import type { Watcher } from "./watcher.ts";

const FIRST_WAIT_MS = 20;
const MAX_WAIT_MS = 500;

function rootOf(url: string): string {
  const parsed = /^https?:\/\//i.test(url) && URL.canParse(url) ? new URL(url) : undefined;
  // The URL stays out of these messages, since it may hold a password.
  if (parsed === undefined) {
    throw new Failure("--url takes an http: or https: URL, such as http://localhost:8000");
  }
  if (parsed.username || parsed.password || parsed.search) {
    throw new Failure("--url takes no password and no query; put the token in EDGELINE_TOKEN");
  }
  return parsed.origin + parsed.pathname.replace(/\/+$/, "");
}

function rootCause(error: unknown): string {
  const { cause, errors } = error as { cause?: unknown; errors?: unknown[] };
  const deeper = cause ?? errors?.[0];
  return deeper ? rootCause(deeper) : messageOf(error).replace(/^error sending .*?\): /, "");
}

/** The API of a server, over HTTP. */
export class RemoteApi extends Api {
  readonly place: string;
  readonly #token: string | undefined;
  readonly #timeoutMs: number;

  constructor({ options, host }: Session) {
    super();
    this.place = rootOf(options.url!);
    this.#timeoutMs = Math.ceil(options.timeout * 1000);
    this.#token = (options.token ?? host.variables.EDGELINE_TOKEN)?.trim() || undefined;
    if (/[^\x20-\x7e]/.test(this.#token ?? "")) {
      throw new Failure("The token cannot be sent in a header: it must be printable ASCII");
    }
  }

  /**
   * Queues the run and polls until it ends. Its id is then known from the start, for Ctrl-C, and no
   * request lasts long enough for a gateway to time it out.
   */
  async run(pipeline: string, request: RunRequest, watcher: Watcher): Promise<RunRecord> {
    // Start listening for Ctrl-C now, or it could abandon a run that was just accepted.
    const { signal } = watcher;
    let run = await this.json<RunRecord>({
      method: "POST",
      path: ["pipelines", pipeline, "runs"],
      headers: { Prefer: "respond-async" },
      body: JSON.stringify(request),
    }, "status");
    let heardAt = Date.now();
    let waitMs = FIRST_WAIT_MS;
    while (run.status === "queued" || run.status === "running") {
      watcher.show(run);
      await sleep(waitMs, signal).catch(() => {});
      waitMs = Math.min(waitMs * 1.5, MAX_WAIT_MS);
      const isCancelling = signal.aborted;
      try {
        run = await (isCancelling ? this.cancel(run.id) : this.read(run.id));
        heardAt = Date.now();
      } catch (error) {
        const failure = Failure.from(error);
        // The run outlives a restart of the server.
        const mayPass = failure.code === EXIT.unavailable && Date.now() - heardAt < this.#timeoutMs;
        if (mayPass && !isCancelling) continue;
        throw failure.with({ notes: [`The run may go on; see it with: runs --id ${run.id}`] });
      }
    }
    return run;
  }

  protected async fetch(path: string, init: RequestInit): Promise<ApiResponse> {
    const headers = new Headers(init.headers);
    if (this.#token !== undefined) headers.set("Authorization", `Bearer ${this.#token}`);
    const signal = AbortSignal.timeout(this.#timeoutMs);
    try {
      // A redirect that was followed could turn a POST into a GET, or lose the token.
      const response = await fetch(this.place + path, {
        ...init,
        headers,
        signal,
        redirect: "manual",
      });
      return { status: response.status, headers: response.headers, text: await response.text() };
    } catch (error) {
      const cause = signal.aborted
        ? `it gave no answer in ${this.#timeoutMs / 1000} s; --timeout allows it longer`
        : rootCause(error);
      throw new Failure(`Cannot reach ${this.place}: ${cause}`, { code: EXIT.unavailable });
    }
  }

  protected adviceOn(answer: ApiResponse): string[] {
    const location = answer.headers.get("location");
    if (answer.status === 401) {
      return ["Give the server's token in EDGELINE_TOKEN, or with --token"];
    }
    if (location !== null) return [`It redirects to ${location}; give --url the final address`];
    const isStranger = answer.status < 500 && problemIn(answer) === undefined;
    return isStranger ? ["--url is the address of the dashboard, with any path prefix"] : [];
  }
}
