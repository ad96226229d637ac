import { messageOf } from "../lib/errors.ts";
import { EXIT, Failure } from "./failure.ts";
import type { Host } from "./host.ts";
import { jsonText, safeLines, table } from "./text.ts";

/** The options that every command takes. */
export interface CommonOptions {
  /** The server to work on, in place of the local database. */
  readonly url?: string;
  readonly token?: string;
  /** Seconds to wait for each response. */
  readonly timeout: number;
  /** The local database. */
  readonly database?: string;
  /** Files of the user's own code. */
  readonly providers?: readonly string[];
  /** The charset of the files that are not UTF-8. */
  readonly charset?: string;
}

/** One call of the command line: its process, its options, and what it has opened. */
export class Session {
  readonly host: Host;
  readonly options: CommonOptions;
  readonly #endings: (() => unknown)[] = [];
  #hasReadStdin = false;

  constructor(host: Host, options: CommonOptions) {
    this.host = host;
    this.options = options;
  }

  /** Writes the result. A closed pipe, as with `head`, is not an error. */
  async print(text: string): Promise<void> {
    await this.host.stdout.write(text).catch((error) => {
      if (error?.code === "EPIPE" || error?.name === "BrokenPipe") return;
      throw new Failure(`Cannot write the result: ${messageOf(error)}`, { code: EXIT.unavailable });
    });
  }

  /** Writes the result as JSON: indented for a person, on one line for a program. */
  printJson(value: unknown): Promise<void> {
    return this.print(jsonText(value, { pretty: this.host.stdout.isTerminal }));
  }

  /** Writes the result as a table. Rows are truncated only on a terminal. */
  printTable(rows: readonly (readonly string[])[]): Promise<void> {
    return this.print(table(rows, this.host.stdout.isTerminal ? this.host.columns() : Infinity));
  }

  /** Writes a message to standard error. */
  say(message: string): Promise<void> {
    return this.host.stderr.write(`${safeLines(message, "  ")}\n`);
  }

  /** Reads standard input, which only one argument may ask for. */
  readStdin(): Promise<Uint8Array> {
    if (this.#hasReadStdin) {
      throw new Failure('Two arguments read standard input with "-"; put one of them in a file');
    }
    this.#hasReadStdin = true;
    return this.host.readStdin();
  }

  /** Registers a clean-up function. They run in reverse order. */
  defer(ending: () => unknown): void {
    this.#endings.unshift(ending);
  }

  async close(): Promise<void> {
    for (const ending of this.#endings.splice(0)) await ending();
  }
}
