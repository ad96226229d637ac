/**
 * The pipeline that an argument names: a stored one, or a document in a file.
 *
 * @module
 */
import { basename, extname } from "node:path";
import type { Issue } from "../lib/errors.ts";
import { Failure } from "./failure.ts";
import { exists, type JsonFile, readJsonFile } from "./files.ts";
import type { Session } from "./session.ts";

const NAME = /^([\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]*)(?:@(?:latest|([1-9]\d{0,14})))?$/u;

/** A stored pipeline. */
export interface PipelineRef {
  readonly name: string;
  /** Default: the latest. */
  readonly version?: number;
}

/** Whether an argument is a path. Only its syntax counts, so a stray file cannot shadow a name. */
export function isFile(argument: string): boolean {
  return argument === "-" || /[/\\]|\.json$/i.test(argument);
}

/** Reads `name`, `name@3` or `name@latest`. */
export function parseStored(argument: string): PipelineRef {
  const [, name, version] = NAME.exec(argument) ?? [];
  if (name === undefined) {
    throw new Failure(`"${argument}" names no pipeline: write a name, name@3, or a file's path`);
  }
  return { name, version: version === undefined ? undefined : Number(version) };
}

/** The name that a file is stored under by default. */
export function nameOfFile(path: string): string {
  return basename(path, extname(path)).normalize();
}

/** Calls `use` with a stored pipeline. If none exists, the error mentions a file of that name. */
export async function withStored<T>(
  session: Session,
  argument: string,
  use: (stored: PipelineRef) => Promise<T>,
): Promise<T> {
  try {
    return await use(parseStored(argument));
  } catch (error) {
    const failure = Failure.from(error);
    const isUnknown = failure.details.status === 404 || !NAME.test(argument);
    if (!isUnknown || !exists(session, argument)) throw failure;
    throw failure.with({ notes: [`For the file of that name, write ./${argument}`] });
  }
}

/** Reads a document. The mistakes and warnings that `use` finds are given their lines and columns. */
export async function withDocument<T extends { warnings?: readonly Issue[] }>(
  session: Session,
  path: string,
  use: (file: JsonFile) => Promise<T>,
): Promise<[T, JsonFile]> {
  const file = await readJsonFile(session, path);
  const used = await use(file).catch((error) => {
    throw Failure.from(error).with({
      placeOf: (pointer) => [file.placeOf(pointer), pointer].filter(Boolean).join(": "),
    });
  });
  for (const { pointer, detail } of used.warnings ?? []) {
    await session.say(`warning: ${pointer ? file.placeOf(pointer) : file.label}: ${detail}`);
  }
  return [used, file];
}

/** Rejects `--url` for a file: a server runs only stored pipelines, and `push` is explicit. */
export function expectLocal({ options }: Session, command: string): void {
  if (options.url === undefined) return;
  throw new Failure(`With --url, ${command} takes the name of a stored pipeline, not a file`, {
    notes: ["Store the file there with push, or leave out --url to use it on this machine"],
  });
}
