/**
 * Reads and writes the files that arguments name. `-` is standard input or output.
 *
 * @module
 */
import { isUtf8 } from "node:buffer";
import { existsSync } from "node:fs";
import { readFile, stat, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { EdgelineError, InputError, messageOf } from "../lib/errors.ts";
import { type JsonOptions, parseJson } from "../lib/input/json.ts";
import { decodeText } from "../lib/input/text.ts";
import { limitVariable } from "../lib/limits.ts";
import { locatorOf } from "../lib/input/locate.ts";
import { Failure } from "./failure.ts";
import type { Session } from "./session.ts";

const CAUSES = new Map([
  ["ENOENT", "there is no such file or folder"],
  ["ENOTDIR", "a part of its path is not a folder"],
  ["EISDIR", "it is a folder"],
  ["EACCES", "permission is denied"],
]);

/** A JSON file that has been read. */
export interface JsonFile {
  /** What to call it in messages. */
  readonly label: string;
  readonly text: string;
  readonly value: unknown;
  /** `file:line:column` for a JSON Pointer, as editors read it. */
  placeOf(pointer: string): string;
}

/** The full path of an argument. No shell expands the `~` of `Csv=@~/a.csv`, so this does. */
export function pathOf({ host }: Session, path: string): string {
  return /^~[/\\]/.test(path) ? resolve(homedir(), path.slice(2)) : resolve(host.cwd, path);
}

/** Whether an argument is an existing path. */
export function exists(session: Session, path: string): boolean {
  return path !== "" && existsSync(pathOf(session, path));
}

/** What to call a file in messages. */
export function labelOf(path: string): string {
  return path === "-" ? "standard input" : path;
}

/** Why the file system refused, in plain words. */
export function causeOf(error: unknown): string {
  return CAUSES.get((error as { code: string }).code) ?? messageOf(error);
}

/** The content of a file. `advice` is shown if it cannot be read. */
export async function readBytes(
  session: Session,
  path: string,
  advice: readonly string[] = [],
): Promise<Uint8Array> {
  if (path === "-") return await session.readStdin();
  return await readFile(pathOf(session, path)).catch((error) => {
    throw new Failure(`Cannot read "${path}": ${causeOf(error)}`, { notes: advice });
  });
}

/** The limits on JSON files. An invalid value is reported later, by `readSettings`. */
export function jsonLimits({ host }: Session): JsonOptions {
  const nesting = Number(host.variables[limitVariable("nesting")]);
  return nesting >= 1 ? { nesting } : {};
}

/** `--charset`, unless the file is UTF-8: one call may read files of both kinds. */
export function charsetFor({ options }: Session, bytes: Uint8Array): string | undefined {
  // UTF-16 and ISO-2022 can be valid UTF-8. Their NUL and escape bytes tell them apart.
  return isUtf8(bytes) && !bytes.includes(0) && !bytes.includes(0x1b) ? undefined : options.charset;
}

/** Reads JSON in any encoding that a request may have. */
export async function readJsonFile(session: Session, path: string): Promise<JsonFile> {
  const bytes = await readBytes(session, path);
  const label = labelOf(path);
  try {
    const text = decodeText(bytes, { charset: charsetFor(session, bytes) });
    let locate: ReturnType<typeof locatorOf> | undefined;
    const placeOf = (pointer: string): string => {
      const { line, column } = (locate ??= locatorOf(text))(pointer);
      return `${label}:${line}:${column}`;
    };
    return { label, text, value: parseJson(text, jsonLimits(session)), placeOf };
  } catch (error) {
    if (!(error instanceof EdgelineError)) throw error;
    const place = error instanceof InputError ? [error.line, error.column].filter(Boolean) : [];
    throw new Failure(`${[label, ...place].join(":")}: ${error.message}`);
  }
}

/** The options of a command that can write its result to a file. */
export interface OutputOptions {
  /** The file. Default: standard output. */
  readonly output?: string;
  /** Replaces the file, whatever it holds. */
  readonly force?: boolean;
}

/** The content that writing to a path would overwrite. Devices and pipes are never read. */
async function contentAt(path: string): Promise<string> {
  const found = await stat(path).catch(() => undefined);
  return found?.isFile() ? await readFile(path, "utf8") : "";
}

/** Writes a result. It overwrites only content that `isDisposable` accepts, unless forced. */
export async function writeResult(
  session: Session,
  text: string,
  { output = "-", force, isDisposable }: OutputOptions & { isDisposable?(old: string): boolean },
): Promise<void> {
  if (output === "-") return await session.print(text);
  const path = pathOf(session, output);
  const refuse = (cause: string): never => {
    throw new Failure(`Cannot write "${output}": ${cause}`);
  };
  const old = force ? "" : await contentAt(path).catch((error) => refuse(causeOf(error)));
  if (old !== "" && old !== text && !isDisposable?.(old)) {
    refuse("it holds something else, which would be lost; name another file, or add --force");
  }
  await writeFile(path, text).catch((error) => refuse(causeOf(error)));
}
