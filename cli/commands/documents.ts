/**
 * The commands that check, store and fetch documents.
 *
 * @module
 */
import { extname } from "node:path";
import type { PipelineVersion } from "../../functions/routes/responses.ts";
import type { Issue } from "../../lib/errors.ts";
import type { WrittenDocument } from "../../schema/document.ts";
import type { Api } from "../api.ts";
import { connect } from "../connect.ts";
import { EXIT, Failure } from "../failure.ts";
import { type OutputOptions, writeResult } from "../files.ts";
import type { Session } from "../session.ts";
import { nameOfFile, parseStored, withDocument } from "../source.ts";
import { counted, jsonText, safeLine } from "../text.ts";

async function checkFile(session: Session, api: Api, path: string): Promise<void> {
  const [, { label, value }] = await withDocument(
    session,
    path,
    ({ text }) =>
      api.json<{ warnings: Issue[] }>({ method: "POST", path: ["check"], body: text }, "warnings"),
  );
  const { nodes, outputs } = value as WrittenDocument;
  const size = `${counted(nodes.length, "node")}, ${counted(outputs.length, "output")}`;
  await session.print(`${safeLine(label)} is valid: ${size}\n`);
}

/** `edgeline check`. It checks every file, even after one fails. */
export async function check(session: Session, paths: readonly string[]): Promise<void> {
  const api = await connect(session, { database: "none", code: true });
  let invalid = 0;
  for (const path of paths) {
    await checkFile(session, api, path).catch((error) => {
      const failure = Failure.from(error);
      if (paths.length === 1 || failure.code !== EXIT.badInput) throw failure;
      invalid++;
      return session.host.stderr.write(failure.describe());
    });
  }
  if (invalid > 0) throw new Failure(`${invalid} of ${paths.length} documents did not pass`);
}

/** The pipeline name after the file, unless that argument is another file, as in `push *.json`. */
function nameIn([path, name, ...more]: readonly string[]): string {
  if (name === undefined) return nameOfFile(path);
  const ending = extname(name).toLowerCase();
  const isFile = ending !== "" && [".json", extname(path).toLowerCase()].includes(ending);
  if (!isFile && more.length === 0) return name;
  const extra = isFile ? `"${name}" names a second file` : `"${more[0]}" is one too many`;
  throw new Failure(`push takes one file and perhaps a name, but ${extra}`, {
    notes: ['To store several: for file in *.json; do edgeline push "$file"; done'],
  });
}

/** `edgeline push`. */
export async function push(
  session: Session,
  args: readonly string[],
  options: { ifVersion?: number; json?: boolean },
): Promise<void> {
  const [path, name, { ifVersion }] = [args[0], nameIn(args), options];
  if (!/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]{0,99}$/u.test(name)) {
    throw new Failure(
      `Cannot store a pipeline as "${name}"; after the file, give a name of up to 100 letters, ` +
        'digits, "_", "." and "-" that does not start with "." or "-"',
    );
  }
  const headers: Record<string, string> = ifVersion === undefined
    ? {}
    : ifVersion === 0
    ? { "If-None-Match": "*" }
    : { "If-Match": `"${ifVersion}"` };
  const [stored] = await withDocument(session, path, async ({ text }) => {
    const api = await connect(session, { database: "create", code: true });
    const answer = await api.send({
      method: "PUT",
      path: ["pipelines", name],
      headers,
      body: text,
    });
    const { version, warnings } = api.parse<PipelineVersion>(
      answer,
      "version",
    );
    return { name, version, created: answer.status === 201, warnings };
  });
  if (options.json) return session.printJson(stored);
  const id = safeLine(`${name}@${stored.version}`);
  await session.print(stored.created ? `Stored ${id}\n` : `${id} is the same already\n`);
}

/** `edgeline pull`. */
export async function pull(
  session: Session,
  argument: string,
  { output, force }: OutputOptions,
): Promise<void> {
  const { name, version } = parseStored(argument);
  const api = await connect(session, { database: "existing" });
  const stored = await api.json<{ version: number; document: unknown }>(
    { path: ["pipelines", name], query: { version } },
    "document",
  );
  await writeResult(session, jsonText(stored.document, { pretty: true }), { output, force });
  if (output && output !== "-") await session.say(`Wrote ${name}@${stored.version} to ${output}`);
}
