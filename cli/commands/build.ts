import { mkdir, realpath, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { bundle } from "../build/bundle.ts";
import { describeSize } from "../build/size.ts";
import { Failure } from "../failure.ts";
import { causeOf, pathOf } from "../files.ts";
import type { Session } from "../session.ts";

/** `edgeline build`. */
export async function build(session: Session, entry: string, output: string): Promise<void> {
  const from = await realpath(pathOf(session, entry)).catch((error) => {
    throw new Failure(`Cannot read "${entry}": ${causeOf(error)}`);
  });
  const to = pathOf(session, output);
  // A second source file in this place is likelier a mistake than a wish to lose that file.
  if (!/\.m?js$/.test(to) || from === await realpath(to).catch(() => to)) {
    throw new Failure(`Cannot write "${output}": the output is a .js file other than the entry`);
  }
  const code = await bundle(from, session.host.cwd);
  await mkdir(dirname(to), { recursive: true }).then(() => writeFile(to, code)).catch((error) => {
    throw new Failure(`Cannot write "${output}": ${causeOf(error)}`);
  });
  await session.say(`Wrote ${output}: ${describeSize(code)}`);
}
