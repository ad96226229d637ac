/**
 * `deno task migration <name>`: has drizzle-kit write the SQL for a change to
 * `schema/tables.ts`, then embeds all migrations in `mod.ts`, so that the
 * migrator needs no file system.
 *
 * @module
 */

const DRIZZLE_KIT = "drizzle-kit@0.31.11";
const folder = new URL("./", import.meta.url);

/** The migrations as the SQL files and drizzle-kit's journal have them. */
export async function readMigrations(): Promise<{ tag: string; statements: string[] }[]> {
  const read = (path: string): Promise<string> => Deno.readTextFile(new URL(path, folder));
  const journal: { entries: { tag: string }[] } = JSON.parse(await read("meta/_journal.json"));
  return Promise.all(journal.entries.map(async ({ tag }) => ({
    tag,
    statements: (await read(`${tag}.sql`)).replaceAll("\r\n", "\n")
      .split("--> statement-breakpoint").map((statement) => statement.trim()),
  })));
}

async function run(command: string, args: string[], cwd: string | URL): Promise<void> {
  const { success } = await new Deno.Command(command, { args, cwd }).spawn().status;
  if (!success) throw new Error(`"${command} ${args.join(" ")}" failed`);
}

/** drizzle-kit loads the tables through Node, so it gets a scratch project with `node_modules`. */
async function runDrizzleKit(name: string): Promise<void> {
  const config = JSON.parse(await Deno.readTextFile(new URL("../deno.json", folder)));
  const drizzleOrm = config.imports["drizzle-orm"].replace("npm:", "");
  const scratch = await Deno.makeTempDir();
  try {
    await Deno.copyFile(new URL("../schema/tables.ts", folder), `${scratch}/tables.ts`);
    await Deno.symlink(await Deno.realPath(folder), `${scratch}/out`, { type: "dir" });
    await run("npm", ["install", "--prefix", ".", "--silent", DRIZZLE_KIT, drizzleOrm], scratch);
    const options = ["--dialect=sqlite", "--schema=tables.ts", "--out=out", `--name=${name}`];
    await run("npx", ["drizzle-kit", "generate", ...options], scratch);
  } finally {
    await Deno.remove(scratch, { recursive: true });
  }
}

if (import.meta.main) {
  const [name] = Deno.args;
  if (!/^[a-z]\w*$/.test(name ?? "")) {
    console.error("Name the change, as in: deno task migration add_labels");
    Deno.exit(2);
  }
  await runDrizzleKit(name);
  await Deno.writeTextFile(
    new URL("mod.ts", folder),
    "// Written by `deno task migration` from the SQL files beside it. Do not edit.\n\n" +
      "/** The schema's history, oldest first. */\n" +
      "export const MIGRATIONS: readonly { tag: string; statements: readonly string[] }[] = " +
      `${JSON.stringify(await readMigrations(), null, 2)};\n`,
  );
  await run(Deno.execPath(), ["fmt", "--quiet", "mod.ts"], folder);
}
