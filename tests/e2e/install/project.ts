/** Users' projects outside the checkout, and the steps that the docs give them. */
import { cpSync, existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { assert } from "@std/assert";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));

/** The code blocks under a heading of a page of the docs. */
export function blocksUnder(page: string, heading: string): string[] {
  const sections = Deno.readTextFileSync(join(ROOT, "docs", page)).split(/^## /m);
  const section = sections.find((text) => text.startsWith(`${heading}\n`));
  assert(section, `${page} has no section "${heading}"`);
  return Array.from(section.matchAll(/^```[\w ]+\n(.*?)^```$/gms), ([, code]) => code);
}

/** Runs shell commands as a user would, with this Deno on the path, and returns their output. */
export async function shell(script: string, cwd: string, env = {}): Promise<string> {
  // What a launcher such as npx exports would point npm at another project.
  const inherited = Object.entries(Deno.env.toObject())
    .filter(([name]) => !/^(npm_(?!config_(registry|cache|userconfig)$)|INIT_CWD$)/.test(name));
  const { success, stdout, stderr } = await new Deno.Command("bash", {
    args: ["-ec", script],
    cwd,
    clearEnv: true,
    env: {
      ...Object.fromEntries(inherited),
      PATH: dirname(Deno.execPath()) + delimiter + Deno.env.get("PATH"),
      NO_COLOR: "1",
      ...env,
    },
  }).output();
  const [output, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  assert(success, `${script}\n${output}${errors}`);
  return output;
}

/** A folder that is removed at the end of the `await using` scope. */
export class Project implements AsyncDisposable {
  readonly path = Deno.makeTempDirSync({ prefix: "edgeline-user-" });

  constructor(files: Record<string, string> = {}) {
    this.write(files);
  }

  write(files: Record<string, string>): void {
    for (const [name, text] of Object.entries(files)) {
      Deno.writeTextFileSync(join(this.path, name), text);
    }
  }

  run(script: string, env = {}): Promise<string> {
    return shell(script, this.path, env);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Deno.remove(this.path, { recursive: true });
  }
}

/** Commits the checkout as it stands, edits included, to `repository`, and returns its URL. */
export async function publishTo(repository: Project): Promise<string> {
  const names = await shell("git ls-files -z --cached --others --exclude-standard", ROOT);
  for (const name of names.split("\0").filter((name) => name && existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, name), join(repository.path, name));
  }
  await repository.run(
    "git init -q . && git add . && git -c user.name=test -c user.email=test@localhost " +
      "-c commit.gpgsign=false commit -qm Snapshot",
  );
  return pathToFileURL(repository.path).href;
}
