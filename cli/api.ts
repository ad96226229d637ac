/**
 * A client of the HTTP API. It calls a server, or the same app in this process, so a command
 * behaves alike on both.
 *
 * @module
 */
import type { Problem } from "../functions/problem.ts";
import type { Page } from "../lib/context/page.ts";
import type { RunRecord } from "../lib/runs/run_record.ts";
import type { RunRequest } from "../schema/requests.ts";
import { EXIT, type ExitCode, Failure } from "./failure.ts";
import type { Watcher } from "./watcher.ts";

const MAX_PAGE_SIZE = 200;

/** The names and values of a query. A list repeats its name. */
export type ApiQuery = Readonly<Record<string, string | number | readonly string[] | undefined>>;

export interface ApiRequest {
  /** Default `GET`. */
  readonly method?: string;
  /** The segments after `/v1`. */
  readonly path: readonly string[];
  readonly query?: ApiQuery;
  readonly headers?: Readonly<Record<string, string>>;
  /** JSON text. */
  readonly body?: string;
}

/** A response that has been read. */
export interface ApiResponse {
  readonly status: number;
  readonly headers: Headers;
  readonly text: string;
}

function exitCodeOf(status: number): ExitCode {
  if ([401, 403, 429].includes(status)) return EXIT.denied;
  return status >= 500 ? EXIT.unavailable : EXIT.badInput;
}

/** The JSON object in a text, if it holds one. */
function objectIn<T>(text: string): T | undefined {
  try {
    const value = JSON.parse(text);
    return typeof value === "object" && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The problem in an answer, if it holds one. */
export function problemIn({ status, text }: ApiResponse): Problem | undefined {
  const problem = status < 400 ? undefined : objectIn<Problem>(text);
  return typeof problem?.detail === "string" && problem.status === status ? problem : undefined;
}

/** The stored pipelines and runs of one server or one database. */
export abstract class Api {
  /** The server's URL or the database's path, for messages. */
  abstract readonly place: string;

  /** Runs a stored pipeline and waits for its end. A run that failed is returned, not thrown. */
  abstract run(pipeline: string, request: RunRequest, watcher: Watcher): Promise<RunRecord>;

  /** Sends a request for a path that starts with `/v1`. */
  protected abstract fetch(path: string, init: RequestInit): Promise<ApiResponse>;

  /** Advice to show with an error response. */
  protected abstract adviceOn(answer: ApiResponse): string[];

  read(id: string): Promise<RunRecord> {
    return this.json({ path: ["runs", id] }, "status");
  }

  /** Cancels a run and returns its latest state. The run may have finished just before. */
  async cancel(id: string): Promise<RunRecord> {
    const answer = await this.send({ method: "POST", path: ["runs", id, "cancel"] });
    return answer.status === 409 ? this.read(id) : this.parse<RunRecord>(answer, "status");
  }

  /** Sends a request, and returns the response whatever its status. */
  send({ method = "GET", path, query = {}, headers, body }: ApiRequest): Promise<ApiResponse> {
    const pairs = Object.entries(query)
      .flatMap(([name, value = []]) => [value].flat().map((one) => [name, `${one}`]));
    const search = pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : "";
    return this.fetch(`/v1/${path.map(encodeURIComponent).join("/")}${search}`, {
      method,
      headers: { ...(body !== undefined && { "Content-Type": "application/json" }), ...headers },
      body,
    });
  }

  /** The body of a call that succeeds. */
  async text(call: ApiRequest): Promise<string> {
    const answer = await this.send(call);
    const isPage = answer.headers.get("content-type")?.startsWith("text/html");
    if (answer.status >= 300 || isPage) throw this.refusal(answer);
    return answer.text;
  }

  /** The JSON of a successful call. `member` is a field that marks it as Edgeline's. */
  async json<T>(call: ApiRequest, member: keyof T & string): Promise<T> {
    return this.parse(await this.send(call), member);
  }

  /** Like {@linkcode Api.json}, for a response that was already received. */
  parse<T>(answer: ApiResponse, member: keyof T & string): T {
    const value = answer.status < 300 ? objectIn<T>(answer.text) : undefined;
    if (value?.[member] === undefined) throw this.refusal(answer);
    return value;
  }

  /** The first `max` items of a list, over as many pages as that takes. */
  async list<Item>({ path, query }: ApiRequest, max = Infinity): Promise<Item[]> {
    const items: Item[] = [];
    let cursor: string | undefined;
    while (items.length < max) {
      const limit = Math.min(max - items.length, MAX_PAGE_SIZE);
      const page = await this.json<Page<Item>>(
        { path, query: { ...query, cursor, limit } },
        "items",
      );
      items.push(...page.items);
      if (!page.next) break;
      cursor = page.next;
    }
    return items;
  }

  /** Converts an unexpected response to a failure. */
  refusal(answer: ApiResponse): Failure {
    const { status } = answer;
    const problem = problemIn(answer);
    const notes = this.adviceOn(answer);
    if (problem !== undefined) {
      const code = exitCodeOf(status);
      return new Failure(problem.detail, { code, status, issues: problem.errors, notes });
    }
    const code = exitCodeOf(status) === EXIT.denied ? EXIT.denied : EXIT.unavailable;
    const message = `${this.place} answered with status ${status}, and not as Edgeline does`;
    return new Failure(message, { code, notes });
  }
}
