/**
 * Loads the user's own code.
 *
 * @module
 */
import { realpath, stat } from "node:fs/promises";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { codeVersionFor } from "../functions/code/running_code.ts";
import type { Settings } from "../functions/settings.ts";
import type { LogEntry, ServiceOptions } from "../lib/context/context.ts";
import { Registry } from "../lib/document/registry.ts";
import { type Issue, messageOf } from "../lib/errors.ts";
import { type AnyDerivedKey, DerivedKey } from "../lib/graph/derive.ts";
import { type AnyProvider, Provider } from "../lib/graph/provider.ts";
import { quoteSome } from "../lib/suggest.ts";
import { Failure } from "./failure.ts";
import { causeOf, pathOf } from "./files.ts";
import type { Session } from "./session.ts";

type Code = Registry | AnyProvider | AnyDerivedKey;

function isCode(value: unknown): value is Code {
  return value instanceof Registry || value instanceof Provider || value instanceof DerivedKey;
}

/** Whether a value is a provider or a registry from another copy of the library. */
function isForeignCode(value: unknown): boolean {
  const { wire, code, providers, decorators } = Object(Object(value).provider ?? value);
  return (typeof wire === "function" && code !== undefined) ||
    (providers instanceof Map && decorators instanceof Map);
}

function importFailure(file: string, error: unknown): Failure {
  const { code, stack = "" } = Object(error);
  if (code === "ERR_UNKNOWN_FILE_EXTENSION") {
    return new Failure(
      `Cannot load "${file}": Node ${process.versions.node} does not run such a file; ` +
        "compile it to JavaScript, or run edgeline with Deno",
    );
  }
  const frame = `${stack}`.split("\n").find((line) => /^\s+at .*file:/.test(line));
  const isOurs = frame?.includes(new URL(".", import.meta.url).href);
  const where = frame && !isOurs && !messageOf(error).includes(frame.trim())
    ? `\n${frame.trim()}`
    : "";
  // The runtime colours the code that it quotes.
  const message = messageOf(error).replace(/\p{Cc}\[[\d;]*m/gu, "");
  return new Failure(`Cannot load "${file}": ${message}${where}`);
}

async function codeIn(session: Session, file: string): Promise<Code[]> {
  const path = pathOf(session, file);
  const fault = await stat(path).then((info) => info.isDirectory() && "it is a folder", causeOf);
  if (fault) throw new Failure(`Cannot load "${file}": ${fault}`);
  const module: Record<string, unknown> = await import(pathToFileURL(path).href).catch((error) => {
    throw importFailure(file, error);
  });
  const values = Object.values(module).flat();
  // `export default { clean, summarize }` is a list too.
  if (module.default?.constructor === Object) values.push(...Object.values(module.default));
  const found = values.filter(isCode);
  // If the file exports a registry, its other exports are ignored: they were left out on purpose.
  const registries = found.filter((code) => code instanceof Registry);
  if (found.length > 0) return registries.length > 0 ? registries : found;
  if (values.some(isForeignCode)) {
    throw new Failure(
      `"${file}" imports another copy of Edgeline than the one that this command runs; ` +
        "use the edgeline command of the copy that it imports",
    );
  }
  const names = Object.keys(module);
  throw new Failure(
    `"${file}" exports no providers${names.length > 0 ? `, only ${quoteSome(names)}` : ""}; ` +
      "export a Registry, a list of providers, or each provider or derived key",
  );
}

/** Several registries as one. A key is looked up in each, since none lists its keys. */
class JoinedRegistry extends Registry {
  readonly #parts: readonly Registry[];

  constructor(code: readonly Code[]) {
    const parts = code.filter((one) => one instanceof Registry);
    super(code.flatMap((one) => one instanceof Registry ? [...one.providers.values()] : [one]), {
      decorators: parts.flatMap(({ decorators }) => [...decorators.values()]),
      codecs: [...new Set(parts.flatMap(({ codecs }) => codecs))],
    });
    this.#parts = parts;
  }

  override key(name: string): ReturnType<Registry["key"]> {
    return this.#parts.map((part) => part.key(name)).find((key) => key?.schema) ?? super.key(name);
  }
}

function filesOf({ options, host: { defaultProviders } }: Session): readonly string[] {
  return options.providers ?? (defaultProviders ? [defaultProviders] : []);
}

/** The built-in providers, and those of the files that `--providers` names. */
export async function loadProviders(session: Session): Promise<Registry> {
  const code = new Set<Code>();
  for (const file of filesOf(session)) {
    for (const found of await codeIn(session, file)) code.add(found);
  }
  const [first] = code;
  return code.size === 1 && first instanceof Registry ? first : new JoinedRegistry([...code]);
}

/** The providers with the version of their code, for a command that uses the cache. */
export async function loadVersionedProviders(
  session: Session,
  { app }: Settings,
): Promise<Required<Pick<ServiceOptions, "registry">> & Pick<ServiceOptions, "codeVersion">> {
  // A file's time has fractions of a millisecond.
  const loadedAt = Date.now() + 1;
  const registry = await loadProviders(session);
  const files = await Promise.all(filesOf(session).map((file) => realpath(pathOf(session, file))));
  const log = ({ detail }: LogEntry): void => void session.say(`warning: ${detail}`);
  return {
    registry,
    codeVersion: await codeVersionFor({ ...app, registry, log }, { files, loadedAt }),
  };
}

/** A reminder of `--providers`, for a document that names code which is not loaded. */
export function providersAdvice({ options }: Session, issues: readonly Issue[] = []): string[] {
  const namesCode = issues.some(({ pointer }) => /\/provider$|^\/decorators\//.test(pointer));
  return namesCode && !options.providers ? ["To load your own code, add --providers FILE"] : [];
}
