/**
 * Builds a run request from the options of `run` and `plan`.
 *
 * Text is converted here and not by the server, because only JSON can carry the exact values of
 * `--params` together with those of `-p`.
 *
 * @module
 */
import { isAscii } from "node:buffer";
import { pointerTo } from "../lib/errors.ts";
import { coerceFields, type FormField, type SchemaOrBoolean } from "../lib/input/coerce.ts";
import type { SchedulerName } from "../schema/document.ts";
import type { CacheMode, RunRequest } from "../schema/requests.ts";
import type { Api } from "./api.ts";
import { Failure } from "./failure.ts";
import {
  charsetFor,
  exists,
  type JsonFile,
  jsonLimits,
  labelOf,
  readBytes,
  readJsonFile,
} from "./files.ts";
import type { Session } from "./session.ts";
import type { PipelineRef } from "./source.ts";

/** The options that `run` and `plan` share. */
export interface RequestOptions {
  /** `Name=value`, as often as it was given. */
  readonly param?: readonly string[];
  /** JSON files of values by name. */
  readonly params?: readonly string[];
  readonly target?: string[];
  readonly cache?: CacheMode;
  readonly scheduler?: SchedulerName;
}

/** Returns the schema of a parameter. */
export type SchemaOf = (name: string) => SchemaOrBoolean | undefined;

async function readField(session: Session, argument: string): Promise<FormField> {
  const equals = argument.indexOf("=");
  if (equals < 1) throw new Failure(`-p takes Name=value or Name=@file, not "${argument}"`);
  const [name, value] = [argument.slice(0, equals), argument.slice(equals + 1)];
  if (!value.startsWith("@")) {
    // A parameter may really be a path, so this hint is shown only on a terminal.
    if (session.host.stderr.isTerminal && /\.\w+$/.test(value) && exists(session, value)) {
      await session.say(`note: for the content of that file, write -p ${name}=@${value}`);
    }
    return { name, value };
  }
  if (value.startsWith("@@")) return { name, value: value.slice(1) };
  const advice = [`For text that starts with "@", double it: -p ${name}=@${value}`];
  if (value === "@") throw new Failure(`-p ${argument} names no file`, { notes: advice });
  const bytes = await readBytes(session, value.slice(1), advice);
  const [filename, charset] = [labelOf(value.slice(1)), charsetFor(session, bytes)];
  if (charset !== session.options.charset && !isAscii(bytes)) {
    await session.say(`note: ${filename} is valid UTF-8, and is read as that`);
  }
  const contentType = charset && `text/plain; charset=${charset}`;
  return { name, value: { bytes, filename, contentType } };
}

async function readValues(session: Session, path: string): Promise<JsonFile> {
  const file = await readJsonFile(session, path);
  if (typeof file.value === "object" && file.value && !Array.isArray(file.value)) return file;
  throw new Failure(`${file.label} must hold an object of values by name, such as {"MinRain": 5}`);
}

/** The request as the user wrote it. */
export class UserRequest {
  readonly #session: Session;
  readonly #options: RequestOptions;
  readonly #fields: FormField[] = [];
  readonly #files: JsonFile[] = [];

  private constructor(session: Session, options: RequestOptions) {
    this.#session = session;
    this.#options = options;
  }

  /** Reads the files that the options name. */
  static async read(session: Session, options: RequestOptions): Promise<UserRequest> {
    const asked = new UserRequest(session, options);
    for (const path of options.params ?? []) asked.#files.push(await readValues(session, path));
    for (const param of options.param ?? []) asked.#fields.push(await readField(session, param));
    return asked;
  }

  /** The request, with each `-p` converted by its schema. */
  request(schemaOf: SchemaOf): RunRequest {
    const { values, issues } = coerceFields(this.#fields, schemaOf, jsonLimits(this.#session));
    if (issues.length > 0) {
      const placeOf = (pointer: string): string => this.#placeOf(`/params${pointer}`);
      throw new Failure("Cannot read the parameters", { issues, placeOf });
    }
    const given = [...this.#files.map(({ value }) => value as object), values];
    const { target: targets, cache, scheduler } = this.#options;
    return { params: Object.fromEntries(given.flatMap(Object.entries)), targets, cache, scheduler };
  }

  /** The request for a stored pipeline. Its schemas are fetched from the API. */
  async requestFor(api: Api, { name, version }: PipelineRef): Promise<RunRequest> {
    const ask = (targets?: string[]): Promise<{ properties: Record<string, SchemaOrBoolean> }> =>
      api.json(
        { path: ["pipelines", name, "parameters"], query: { version, targets } },
        "properties",
      );
    const names = [...new Set(this.#fields.map((field) => field.name))];
    // Asking for the names as targets returns their schemas even if the outputs do not need them.
    const { properties = {} } = names.length === 0 ? {} : await ask(names).catch((error) => {
      // A name is unknown. The run will report it, along with every other mistake.
      if (Failure.from(error).details.status === 422) return ask();
      throw error;
    });
    const schemaOf: SchemaOf = (key) =>
      Object.hasOwn(properties, key) ? unnested(properties[key]) : {};
    return { ...this.request(schemaOf), version };
  }

  /** Rethrows this request's failure, with its pointers described in the user's terms. */
  readonly explain = (error: unknown): never => {
    const failure = Failure.from(error);
    if (failure.details.placeOf) throw failure;
    throw failure.with({ placeOf: (pointer) => this.#placeOf(pointer) });
  };

  #placeOf(pointer: string): string {
    const [, part, segment, ...rest] = pointer.split("/");
    if (part === "scheduler") return "--scheduler";
    if (part === "targets") return `--target ${this.#options.target?.[+segment] ?? ""}`.trim();
    if (part !== "params") return pointer;
    if (segment === undefined) return "";
    const name = segment.replaceAll("~1", "/").replaceAll("~0", "~");
    const inner = rest.length > 0 ? ` at /${rest.join("/")}` : "";
    const fields = this.#fields.filter((field) => field.name === name);
    const file = this.#files.findLast(({ value }) => Object.hasOwn(value as object, name));
    if (file && fields.length === 0) {
      return `${file.placeOf([pointerTo(name), ...rest].join("/"))}: ${name}${inner}`;
    }
    const [{ value = "" } = {}] = fields.length === 1 ? fields : [];
    return `-p ${name}${typeof value === "string" ? "" : ` (${value.filename})`}${inner}`;
  }
}

/** Rewrites a parameter's `$ref`s so that its schema works outside the schema of all parameters. */
function unnested(schema: SchemaOrBoolean): SchemaOrBoolean {
  return JSON.parse(
    JSON.stringify(schema),
    (field, value) =>
      field === "$ref" && typeof value === "string"
        ? value.replace(/^#\/properties\/[^/]*/, "#")
        : value,
  );
}
