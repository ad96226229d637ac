/** One of the two streams that a command writes to. */
export interface Stream {
  /** Whether a person is reading it. */
  readonly isTerminal: boolean;
  /** Resolves when the text has been handed to the system. */
  write(text: string): Promise<void>;
}

/** All that a command knows of its process. */
export interface Host {
  readonly variables: Readonly<Record<string, string | undefined>>;
  /** The user's working directory. Paths in arguments are relative to it. */
  readonly cwd: string;
  /** Where a server would start. The default database and `DATABASE_URL` are relative to it. */
  readonly home: string;
  /** The file of providers to load when the user names none. */
  readonly defaultProviders?: string;
  /** Takes the result, and nothing else. */
  readonly stdout: Stream;
  /** Takes messages. */
  readonly stderr: Stream;
  columns(): number;
  /** Shows a status line until the next output. An empty line removes it. */
  status(line: string): void;
  /** Reads standard input to its end. */
  readStdin(): Promise<Uint8Array>;
  /** From now on, Ctrl-C aborts this signal and no longer ends the process. */
  interruption(): AbortSignal;
}
