import type { WrittenDocument } from "../../schema/document.ts";
import { type PageQuery, resourceName } from "../../schema/requests.ts";
import { digest } from "../cache/digest.ts";
import { type Issue, ValidationError } from "../errors.ts";
import { parseShape } from "../input/shape.ts";
import { containsSecret } from "../secrets.ts";
import { parseStored } from "../store/bundle.ts";
import { newId } from "../store/id.ts";
import * as queries from "../store/pipeline_queries.ts";
import { fromJsonColumn, jsonColumn } from "../store/query.ts";
import type { Store } from "../store/store.ts";
import { listUnpinnedTriggers, type TriggerRow } from "../store/trigger_queries.ts";
import { didYouMean } from "../suggest.ts";
import { checkDocument, type CheckedDocument } from "./check_document.ts";
import type { Context } from "../context/context.ts";
import { clip, ServiceError } from "../context/errors.ts";
import { VersionCache } from "./version_cache.ts";
import { isoTime, type Page, pageOf, rowsFor } from "../context/page.ts";
import { outdatedSeed } from "./outdated_seed.ts";
import { StoredPipeline } from "./stored_pipeline.ts";
import { triggerWarnings } from "./warnings.ts";

const NAMES_TO_SUGGEST = 500;

/** One version of a pipeline, in a list. */
export interface VersionSummary {
  name: string;
  version: number;
  description?: string;
  createdAt: string;
}

/** The result of storing a document. */
export interface StoredVersion {
  /** The pipeline's name. */
  name: string;
  /** The version that holds it. */
  version: number;
  /** Whether that is new. */
  created: boolean;
  /** What is probably wrong with it. */
  warnings: Issue[];
}

/** A write's precondition: the latest version or a list of them, `any` live one, or `none`. */
export type Expected = number | readonly number[] | "any" | "none";

function summaryOf(
  row: { name: string; version: number; description: string | null; createdAt: number },
): VersionSummary {
  const description = fromJsonColumn<string>(row.description);
  return { name: row.name, version: row.version, description, createdAt: isoTime(row.createdAt) };
}

function changedMeanwhile(name: string, live: number | undefined): ServiceError {
  const state = live === undefined ? "does not exist" : `is at version ${live}`;
  return new ServiceError(
    "precondition",
    `The pipeline "${name}" ${state}, which is not what the request expected; read it again`,
  );
}

/** The stored pipelines. */
export class Pipelines {
  readonly #context: Context;
  readonly #versions = new VersionCache();

  constructor(context: Context) {
    this.#context = context;
  }

  /**
   * Checks a document as {@linkcode put} would, and returns its warnings. With a `name`,
   * they cover that pipeline's triggers. It stores nothing.
   *
   * @throws {ValidationError}
   */
  async check(source: unknown, name?: string): Promise<Issue[]> {
    const checked = await checkDocument(source, this.#context);
    if (name === undefined) return checked.warnings;
    const [triggers] = await this.#context.store.read(listUnpinnedTriggers({ name }));
    return this.#warningsOf(name, checked, triggers);
  }

  /**
   * Checks a document and stores it as the next version, unless the latest is the same.
   *
   * @throws {ValidationError}
   */
  async put(
    name: string,
    source: unknown,
    expected?: Expected,
  ): Promise<StoredVersion> {
    parseShape(resourceName, name, "Invalid pipeline name");
    const secret = containsSecret(name, this.#context.secrets);
    if (secret !== undefined) {
      const detail = `It contains the value of ${secret}, which every list would show`;
      throw new ValidationError("Invalid pipeline name", [{ pointer: "", detail }]);
    }
    const checked = await checkDocument(source, this.#context);
    const { document, text } = checked;
    const args = {
      name,
      writeId: newId(),
      digest: digest(text),
      description: jsonColumn(document.description && clip(document.description)),
      createdAt: Date.now(),
      expected: await this.#expectation(name, expected),
    };
    const statements = [
      queries.addVersion(args),
      queries.revivePipeline(args),
      ...queries.pinDocument(`pipeline/${name}`, [args.digest], name),
    ];
    const [[written], [latest], triggers] = await this.#context.store.write(
      { statements, freshTexts: new Map([[args.digest, text]]) },
      queries.findWritten(args),
      queries.findVersion({ name, version: null }),
      listUnpinnedTriggers({ name }),
    );
    const warnings = this.#warningsOf(name, checked, triggers);
    if (written) return { name, version: written.version, created: true, warnings };
    const live = latest?.archivedAt === null ? latest.version : undefined;
    const isExpected = expected === undefined || expected === "any" || args.expected === live;
    if (live !== undefined && isExpected) return { name, version: live, created: false, warnings };
    throw changedMeanwhile(name, live);
  }

  #warningsOf(
    name: string,
    { document, warnings }: CheckedDocument,
    triggers: TriggerRow[],
  ): Issue[] {
    const latest = new StoredPipeline({ name, version: 0, document }, this.#context);
    return [...warnings, ...triggerWarnings(latest, triggers)];
  }

  /** Stores each document whose name has never been used, and warns of others that cannot run. */
  async seed(documents: Readonly<Record<string, unknown>>): Promise<void> {
    const names = Object.keys(documents);
    const { store, registry, log } = this.#context;
    const args = { names: JSON.stringify(names) };
    const [used, live, chunks] = await store.read(
      queries.findNames(args),
      queries.findLive(args),
      queries.chunksOfLive(args),
    );
    chunks.sort((a, b) => a.seq - b.seq);
    for (const row of live) {
      const text = chunks.filter(({ digest }) => digest === row.digest).map(({ text }) => text)
        .join("");
      const detail = outdatedSeed({ ...row, text }, registry);
      if (detail) log({ event: "warning", code: "outdated-seed", pipeline: row.name, detail });
    }
    for (const name of names.filter((name) => !used.some((row) => row.name === name))) {
      await this.put(name, documents[name], "none").catch((error) => {
        // Another process that started at the same time was first.
        if ((error as ServiceError).refusal !== "precondition") throw error;
      });
    }
  }

  /** A version, by default the latest. An archived pipeline shows only numbered ones. */
  get(name: string, version?: number): Promise<StoredPipeline> {
    return this.#load(this.#context.store, { name, version, evenArchived: version !== undefined });
  }

  /** A version that may start new runs: its pipeline is not archived. */
  runnable(name: string, version?: number): Promise<StoredPipeline> {
    return this.#load(this.#context.store, { name, version, evenArchived: false });
  }

  /** The version that a run is pinned to. A cached version costs no round trip. */
  async pinned(store: Store, name: string, version: number): Promise<StoredPipeline> {
    return this.#versions.get(name, version)?.stored ??
      await this.#load(store, { name, version, evenArchived: true });
  }

  /** The live pipelines by name, each with its latest version. */
  async list(query: PageQuery = {}): Promise<Page<VersionSummary>> {
    const args = { after: query.cursor ?? "", limit: rowsFor(query) };
    const [rows] = await this.#context.store.read(queries.listPipelines(args));
    return pageOf(rows.map(summaryOf), query, ({ name }) => name);
  }

  /** A pipeline's versions, the newest first. */
  async versions(name: string, query: PageQuery = {}): Promise<Page<VersionSummary>> {
    const before = Number(query.cursor ?? Number.MAX_SAFE_INTEGER);
    if (!Number.isSafeInteger(before)) {
      const issue = { pointer: "/cursor", detail: 'It must be the "next" of the page before' };
      throw new ValidationError("Invalid query", [issue]);
    }
    const [rows, [latest]] = await this.#context.store.read(
      queries.listVersions({ name, before, limit: rowsFor(query) }),
      queries.findVersion({ name, version: null }),
    );
    if (latest === undefined) throw await this.#notFound(name);
    return pageOf(rows.map(summaryOf), query, ({ version }) => `${version}`);
  }

  /** Hides a pipeline and refuses new runs of it. Its versions stay, and a new one revives it. */
  async archive(name: string, expected?: Expected): Promise<void> {
    const args = { name, now: Date.now(), expected: await this.#expectation(name, expected) };
    const [[latest]] = await this.#context.store.write(
      { statements: [queries.archivePipeline(args)] },
      queries.findVersion({ name, version: null }),
    );
    if (latest === undefined) throw await this.#notFound(name);
    if (latest.archivedAt === null) throw changedMeanwhile(name, latest.version);
  }

  /** Encodes a precondition for the queries. A list is narrowed to the version that is stored. */
  async #expectation(name: string, expected: Expected | undefined): Promise<number | null> {
    if (typeof expected !== "object") {
      return expected === "any" ? -1 : expected === "none" ? 0 : expected ?? null;
    }
    const [[latest]] = await this.#context.store.read(queries.findVersion({ name, version: null }));
    if (expected.includes(latest?.version)) return latest.version;
    throw changedMeanwhile(name, latest?.archivedAt === null ? latest.version : undefined);
  }

  async #load(
    store: Store,
    { name, version, evenArchived }: { name: string; version?: number; evenArchived: boolean },
  ): Promise<StoredPipeline> {
    const args = { name, version: version ?? null };
    const held = version === undefined
      ? this.#versions.newest(name)
      : this.#versions.get(name, version);
    const [[row], firstPage] = await store.read(
      queries.findVersion(args),
      queries.chunksOfVersion({ ...args, held: held?.digest ?? "" }),
    );
    if (row === undefined) throw await this.#notFound(name, version);
    if (row.archivedAt !== null && !evenArchived) {
      throw new ServiceError(
        "not-found",
        `The pipeline "${name}" is archived; store it to revive it`,
        { code: "archived" },
      );
    }
    const cached = this.#versions.get(name, row.version);
    if (cached?.digest === row.digest) return cached.stored;
    let [document, characters] = [held?.stored.document, held?.characters];
    if (row.digest !== held?.digest) {
      const texts = await store.texts([row.digest], firstPage);
      document = parseStored(texts, row.digest, `document of "${name}"`) as WrittenDocument;
      characters = texts.get(row.digest)!.length;
    }
    const stored = new StoredPipeline(
      { name, version: row.version, document: document! },
      this.#context,
    );
    this.#versions.add({ stored, digest: row.digest, characters: characters! });
    return stored;
  }

  async #notFound(name: string, version?: number): Promise<ServiceError> {
    const [[latest], others] = await this.#context.store.read(
      queries.findVersion({ name, version: null }),
      queries.listPipelines({ after: "", limit: NAMES_TO_SUGGEST }),
    );
    return new ServiceError(
      "not-found",
      latest === undefined
        ? `There is no pipeline "${name}"${didYouMean(name, others.map((other) => other.name))}`
        : `The pipeline "${name}" has no version ${version}; its latest is ${latest.version}`,
    );
  }
}
