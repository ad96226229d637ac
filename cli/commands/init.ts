import { existsSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { quoteSome } from "../../lib/suggest.ts";
import { Failure } from "../failure.ts";
import { causeOf, pathOf } from "../files.ts";
import { manifestFor } from "../init/manifest.ts";
import { type EdgeHost, projectFiles } from "../init/templates.ts";
import type { Session } from "../session.ts";

const IGNORED = "data/\ndist/\nnode_modules/\n.wrangler/\n";

/** `edgeline init`. It adds to a manifest that is there, and writes nothing if another file is. */
export async function init(session: Session, place: string, host: EdgeHost): Promise<void> {
  const folder = pathOf(session, place);
  const { name, content, extension, steps } = manifestFor(folder, host);
  const files = projectFiles(host, extension);
  const taken = Object.keys(files).filter((file) => existsSync(join(folder, file)));
  if (taken.length > 0) {
    throw new Failure(
      `Cannot write a project to "${place}": it has ${quoteSome(taken)} already; name a new folder`,
    );
  }
  files[name] = `${JSON.stringify(content, null, 2)}\n`;
  if (!existsSync(join(folder, ".gitignore"))) files[".gitignore"] = IGNORED;
  try {
    await mkdir(folder, { recursive: true });
    for (const [file, text] of Object.entries(files)) await writeFile(join(folder, file), text);
  } catch (error) {
    throw new Failure(`Cannot write a project to "${place}": ${causeOf(error)}`);
  }
  await session.say(`Wrote ${Object.keys(files).join(", ")}`);
  await session.say([`Next, in ${folder}:`, ...steps].join("\n"));
}
