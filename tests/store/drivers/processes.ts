/** Other processes on the same database file. Run as a program, this module is one of them. */
import { assertEquals } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { fileURLToPath } from "node:url";
import type { SqlValue } from "../../../lib/store/database.ts";
import { openDatabase } from "../../../lib/store/drivers/open.ts";
import { migrate } from "../../../lib/store/migrate.ts";

type Job = (path: string, argument: string) => Promise<unknown>;

/** Tells the parent that this process is ready, and waits until it closes the input. */
async function ready(): Promise<void> {
  await Deno.stdout.write(new TextEncoder().encode("\n"));
  await Deno.stdin.read(new Uint8Array(1));
}

const JOBS = {
  /** Holds the lock that a script takes. */
  async lock(path, script) {
    using db = new DatabaseSync(path);
    db.exec(script);
    await ready();
  },
  async query(path, text) {
    await ready();
    using db = new DatabaseSync(path);
    return db.prepare(text).all().map(Object.values);
  },
  async migrate(path, migrations) {
    // Loads the addon beforehand, so that the processes reach the file at the same moment.
    await (await openDatabase(":memory:")).close();
    await ready();
    const db = await openDatabase(path);
    await migrate(db, JSON.parse(migrations));
    await db.close();
  },
  /** Dies without closing, as soon as the writes are acknowledged. */
  async crash(path, statements) {
    await ready();
    const db = await openDatabase(path);
    await Promise.all(JSON.parse(statements).map((one: never) => db.batch([one], "write")));
    Deno.exit(0);
  },
} satisfies Record<string, Job>;

export interface Process extends AsyncDisposable {
  /** Lets the job go on to its end, and returns its result. */
  finish(): Promise<unknown>;
}

/** Starts a job in another process, and waits until it is ready. */
export async function start(job: keyof typeof JOBS, path: string, input: string): Promise<Process> {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", fileURLToPath(import.meta.url), job, path, input],
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const reader = child.stdout.getReader();
  await reader.read();
  reader.releaseLock();
  let finished: Promise<unknown> | undefined;
  const finish = () =>
    finished ??= child.stdin.close().then(async () => {
      const { code, stdout } = await child.output();
      assertEquals(code, 0, `The exit code of "${job}"`);
      return JSON.parse(new TextDecoder().decode(stdout) || "null");
    });
  return { finish, [Symbol.asyncDispose]: async () => void await finish() };
}

/** The ids that another process finds in `items`, which are those that were committed. */
export async function committedIds(path: string): Promise<SqlValue[]> {
  const reader = await start("query", path, "SELECT id FROM items ORDER BY id");
  return (await reader.finish() as SqlValue[][]).flat();
}

if (import.meta.main) {
  const [job, path, input] = Deno.args;
  console.log(JSON.stringify(await JOBS[job as keyof typeof JOBS](path, input) ?? null));
}
