/**
 * What a worker makes of a ticket: the job, its program from the worker's own
 * registry, and the settings with which a part of it runs.
 *
 * @module
 */
import type { CacheEntry, CacheReply, CacheRequest } from "../cache/cache.ts";
import { internalsOf } from "../pipeline/pipeline.ts";
import { type Program, Report, type RunSettings } from "../engine/mod.ts";
import type { Context } from "../context/context.ts";
import { ServiceError } from "../context/errors.ts";
import type { Pipelines } from "../pipelines/pipelines.ts";
import { CacheTable } from "../store/cache_table.ts";
import { DatabaseError } from "../store/database.ts";
import { StoredCache } from "../store/sqlite_cache.ts";
import { type RunProgress, shifted } from "./progress.ts";
import type { RunSpec, Ticket } from "./protocol.ts";
import { RunBlobStore } from "./blob_store.ts";

const UNCACHED = new WeakMap<Program, Program>();

/** What a worker has, whichever run it works on. */
export interface WorkerDeps {
  /** Its options, and the store. */
  readonly context: Context;
  /** The stored pipelines, compiled with its registry. */
  readonly pipelines: Pipelines;
}

/** With `cache: "off"` every node is uncached, and the engine still gives each value a digest. */
function uncached(program: Program): Program {
  if (!UNCACHED.has(program)) {
    const calls = program.calls.map((call) => call?.uncached());
    UNCACHED.set(program, { ...program, calls });
  }
  return UNCACHED.get(program)!;
}

/** The shared cache, for a part of a run that may not write all that a whole run would. */
export class PartCache extends StoredCache {
  /** The generation that the run first read, in whichever part. */
  generation: number | undefined;
  /** Why long values could not be read. The engine would take that for damage. */
  outage: DatabaseError | undefined;
  readonly #isOff: boolean;
  readonly #keeps: (entry: CacheEntry) => boolean;

  /** Only the entries that `keeps` accepts are written. */
  constructor({ blobs, job }: WorkerRun, keeps: (entry: CacheEntry) => boolean) {
    super(blobs.store, new CacheTable({ maxBytes: job.cacheBytes }));
    this.#isOff = job.cache === "off";
    this.#keeps = keeps;
  }

  /** With the cache off, it only reads the long values that the run holds. */
  override async exchange(request: CacheRequest): Promise<CacheReply> {
    const { read, write } = request;
    const generation = request.refresh ? undefined : this.generation;
    const passed = { ...request, write: write?.filter(this.#keeps), generation };
    try {
      const reply = await super.exchange(this.#isOff ? { read } : passed);
      this.generation ??= reply.generation;
      return reply;
    } catch (error) {
      if (error instanceof DatabaseError) this.outage = error;
      throw error;
    }
  }
}

/** One call's share of a run. */
export class WorkerRun {
  /** The worker's options. */
  readonly context: Context;
  /** What the run holds. */
  readonly blobs: RunBlobStore;
  /** What the run is to compute. */
  readonly job: RunSpec;
  /** The whole run's program. */
  readonly program: Program;

  private constructor(context: Context, blobs: RunBlobStore, job: RunSpec, program: Program) {
    this.context = context;
    this.blobs = blobs;
    this.job = job;
    this.program = job.cache === "off" ? uncached(program) : program;
  }

  /**
   * Reads a ticket's job.
   *
   * @throws {RunNotWanted} If the run is no longer wanted.
   * @throws {ServiceError} If its document names code that this worker lacks.
   */
  static async of({ context, pipelines }: WorkerDeps, ticket: Ticket): Promise<WorkerRun> {
    const blobs = new RunBlobStore(context.store, ticket, context.secrets);
    await blobs.expectWanted();
    const [job] = await blobs.read<[RunSpec]>([ticket.job]);
    const stored = await pipelines.pinned(context.store, job.pipeline, job.version);
    try {
      const program = internalsOf(stored.pipeline).planner()
        .program(stored.targets(job.targets), job.parameters.map(([key]) => key));
      return new WorkerRun(context, blobs, job, program);
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      const message = `A Restate worker refused the run. ${error.message}`;
      throw new ServiceError(error.refusal, message, { issues: error.issues });
    }
  }

  /** The settings of a part of the run, with a report of its own. */
  settings(cache: PartCache): RunSettings & { report: Report } {
    const { job, context: { secrets, allowHosts } } = this;
    const own = { cache, hooks: [], report: new Report(), secrets, allowHosts };
    return { ...own, limits: job.limits, scope: job.pipeline, refresh: job.cache === "refresh" };
  }

  /** What a part has done so far, with its times counted from the start of the run. */
  summary(report: Report): Pick<RunProgress, "nodes" | "warnings"> {
    const offset = Math.round(Date.now() - report.elapsed()) - this.blobs.start.startedAt;
    const { nodes, warnings } = shifted(report.summary(), Math.max(0, offset));
    // What cannot be cached is no news to a run that caches nothing.
    const isOff = this.job.cache === "off";
    return { nodes, warnings: warnings.filter(({ code }) => !isOff || code !== "unstorable") };
  }
}
