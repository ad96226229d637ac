/** One of the two streams that a command writes to. */
export interface Stream {
  /** Whether a person is reading it. */
  readonly isTerminal: boolean;
  /** Resolves when the text has been handed to the system. */
  write(text: string): Promise<void>;
}

/** All that a command knows of its process. */
export interface Host {
  /** The environment. */
  readonly variables: Readonly<Record<string, string | undefined>>;
  /** Where the user stands. Paths in arguments are relative to it. */
  readonly cwd: string;
  /** Where a server would start. The default database and `DATABASE_URL` are relative to it. */
  readonly home: string;
  /** The file of providers to load when the user names none. */
  readonly defaultProviders?: string;
  /** Takes the result, and nothing else. */
  readonly stdout: Stream;
  /** Takes messages. */
  readonly stderr: Stream;
  /** The width of the terminal. */
  columns(): number;
  /** Shows a line at the foot of the terminal until the next output. The empty line removes it. */
  status(line: string): void;
  /** Reads standard input to its end. */
  readStdin(): Promise<Uint8Array>;
  /** From now on, Ctrl-C aborts this signal and no longer ends the process. */
  interruption(): AbortSignal;
}
