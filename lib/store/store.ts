/**
 * The database as the rest of the store uses it: migrated on first use, with
 * long texts written beside the rows that refer to them, and read back whole.
 *
 * @module
 */
import { MIGRATIONS } from "../../migrations/mod.ts";
import {
  type Chunk,
  chunksAfter,
  dropIfUnused,
  expectRoom,
  expectTexts,
  PAGE_BYTES,
  pin,
  putTexts,
  releaseRange,
  unpin,
} from "./chunks.ts";
import type { Database, DatabaseError, Statement } from "./database.ts";
import { idAt, newId } from "./id.ts";
import { migrate } from "./migrate.ts";
import { jsonLists, type Read } from "./query.ts";

/** Larger uploads go ahead in batches of their own, since hosts cap a request's size. */
const BATCH_CHARACTERS = 6_000_000;
const UPLOAD_OWNER = "upload/";
const LONGEST_UPLOAD_MS = 60 * 60 * 1000;
const REMEMBERED_DIGESTS = 1_000;
/** What a write needs besides its values: a page or two of each table and index that it touches. */
const WRITE_OVERHEAD = 128 * 1024;

/** Statements that commit together, and the long texts that they refer to, by digest. */
export interface Write {
  readonly statements: readonly Statement[];
  /** Not sent if this process has stored them before, and they turn out to be there still. */
  readonly texts?: ReadonlyMap<string, string>;
  /** Always sent, so that a damaged copy is repaired. */
  readonly freshTexts?: ReadonlyMap<string, string>;
  /** Run after all `statements`, of merged writes too: a sweep must not come before a pin. */
  readonly cleanup?: readonly Statement[];
}

/** The rows of each of some reads. */
export type ReadResults<Reads extends readonly Read<unknown>[]> = {
  -readonly [I in keyof Reads]: Reads[I] extends Read<infer Row> ? Row[] : never;
};

/** Merges writes, so that they commit in one batch. */
export function mergeWrites(...writes: readonly (Write | undefined)[]): Write {
  const [statements, cleanup]: Statement[][] = [[], []];
  const [texts, freshTexts] = [new Map<string, string>(), new Map<string, string>()];
  for (const write of writes) {
    write?.statements.forEach((statement) => statements.push(statement));
    write?.texts?.forEach((text, digest) => texts.set(digest, text));
    write?.freshTexts?.forEach((text, digest) => freshTexts.set(digest, text));
    write?.cleanup?.forEach((statement) => cleanup.push(statement));
  }
  return { statements, texts, freshTexts, cleanup };
}

/** Deletes the texts of uploads that never finished. */
export function dropStaleUploads(now: number): Statement[] {
  return releaseRange({ first: UPLOAD_OWNER, end: UPLOAD_OWNER + idAt(now - LONGEST_UPLOAD_MS) });
}

function charactersIn({ args }: Statement): number {
  return args.reduce<number>((sum, arg) => sum + (typeof arg === "string" ? arg.length : 0), 0);
}

function inBatches(statements: readonly Statement[]): Statement[][] {
  const batches: Statement[][] = [[]];
  let size = 0;
  for (const statement of statements) {
    if (size > BATCH_CHARACTERS) {
      batches.push([]);
      size = 0;
    }
    batches[batches.length - 1].push(statement);
    size += charactersIn(statement);
  }
  return batches;
}

function inOrder(a: Chunk, b: Chunk): number {
  return a.digest === b.digest ? a.seq - b.seq : a.digest < b.digest ? -1 : 1;
}

/** Settled facts only: on Workers a promise must not pass from one request to another. */
interface Shared {
  migrated: boolean;
  readonly stored: Set<string>;
  /** The size of the largest write that found no room, until there is room for it again. */
  lackedBytes?: number;
}

/** Edgeline's tables in one database. */
export class Store {
  /** The batches that have gone through this object. */
  roundTrips = 0;
  readonly #db: Database;
  readonly #shared: Shared;

  constructor(db: Database, shared: Shared = { migrated: false, stored: new Set() }) {
    this.#db = db;
    this.#shared = shared;
  }

  /** The same store, with a count of round trips of its own. */
  fork(): Store {
    return new Store(this.#db, this.#shared);
  }

  /** Runs reads in one round trip, on one snapshot. */
  read<const Reads extends readonly Read<unknown>[]>(...reads: Reads): Promise<ReadResults<Reads>> {
    return this.#batch([], reads);
  }

  /** Commits a write, and runs reads after it in the same transaction. */
  async write<const Reads extends readonly Read<unknown>[]>(
    write: Write,
    ...reads: Reads
  ): Promise<ReadResults<Reads>> {
    const { stored } = this.#shared;
    const texts = new Map(write.freshTexts);
    const assumed: [string, string][] = [];
    for (const entry of write.texts ?? []) {
      if (stored.has(entry[0]) && !texts.has(entry[0])) assumed.push(entry);
      else texts.set(...entry);
    }
    try {
      const statements = [
        ...expectTexts(assumed),
        ...await this.#upload(texts),
        ...write.statements,
        // A conditional write, such as that of a duplicate delivery, may have referred to none.
        ...jsonLists(texts.keys()).map((list) => dropIfUnused({ list })),
        ...write.cleanup ?? [],
      ];
      const results = await this.#batch(statements, reads);
      for (const digest of texts.keys()) this.#remember(digest);
      return results;
    } catch (error) {
      if (assumed.length === 0 || (error as DatabaseError).fault !== "constraint") throw error;
      return this.write(
        { ...write, texts: undefined, freshTexts: new Map([...texts, ...assumed]) },
        ...reads,
      );
    }
  }

  /**
   * After a write has found the database full, tries a write of that size. Smaller writes that
   * succeed prove nothing, and a server that is reported unhealthy may be sent no others.
   *
   * @throws {DatabaseError} While there is no room.
   */
  async checkRoom(): Promise<void> {
    const { lackedBytes } = this.#shared;
    if (lackedBytes === undefined) return;
    await this.#db.batch(expectRoom(lackedBytes), "write");
    if (this.#shared.lackedBytes === lackedBytes) this.#shared.lackedBytes = undefined;
  }

  /** Reads long texts by digest. `firstPage` is given if it came with another read. */
  async texts(digests: Iterable<string>, firstPage?: Chunk[]): Promise<Map<string, string>> {
    const texts = new Map<string, string>();
    let last = { digest: "", seq: -1 };
    function takeIsFull(page: Chunk[]): boolean {
      let bytes = 0;
      for (const chunk of page.sort(inOrder)) {
        texts.set(chunk.digest, (chunk.seq === 0 ? "" : texts.get(chunk.digest)) + chunk.text);
        bytes += chunk.bytes;
        last = chunk;
      }
      return bytes >= PAGE_BYTES;
    }
    if (firstPage !== undefined && !takeIsFull(firstPage)) return texts;
    for (const list of jsonLists([...new Set(digests)].sort())) {
      for (let isFull = true; isFull;) {
        const { digest, seq } = last;
        const [page] = await this.read(chunksAfter({ digests: list, digest, seq }));
        isFull = takeIsFull(page);
      }
    }
    return texts;
  }

  /** Sends all of some texts but their last batch, which it returns. A pin holds them meanwhile. */
  async #upload(texts: ReadonlyMap<string, string>): Promise<Statement[]> {
    const batches = inBatches(putTexts(texts));
    const last = batches.pop()!;
    if (batches.length === 0) return last;
    const owner = UPLOAD_OWNER + newId();
    batches[0].unshift(...pin(owner, texts.keys()));
    for (const batch of batches) await this.#batch(batch, []);
    return [...last, unpin({ owner })];
  }

  #remember(digest: string): void {
    const { stored } = this.#shared;
    if (stored.size >= REMEMBERED_DIGESTS) stored.clear();
    stored.add(digest);
  }

  #noteFull(writes: readonly Statement[]): void {
    const characters = writes.reduce((sum, statement) => sum + charactersIn(statement), 0);
    const bytes = Math.min(characters, BATCH_CHARACTERS) + WRITE_OVERHEAD;
    this.#shared.lackedBytes = Math.max(bytes, this.#shared.lackedBytes ?? 0);
  }

  async #batch<Reads extends readonly Read<unknown>[]>(
    writes: readonly Statement[],
    reads: Reads,
  ): Promise<ReadResults<Reads>> {
    if (!this.#shared.migrated) {
      await migrate(this.#db, MIGRATIONS);
      this.#shared.migrated = true;
    }
    if (writes.length + reads.length === 0) return [] as ReadResults<Reads>;
    this.roundTrips++;
    const rows = await this.#db.batch([...writes, ...reads], writes.length > 0 ? "write" : "read")
      .catch((error: DatabaseError) => {
        if (error.fault === "full") this.#noteFull(writes);
        throw error;
      });
    return reads.map((read, place) => read.parse(rows[writes.length + place])) as ReadResults<
      Reads
    >;
  }
}
