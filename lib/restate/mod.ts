/**
 * A worker for the scheduler `restate`, as a `fetch` handler for any host. For a
 * Deno process, `@edgeline/edgeline/restate/local` also listens and reads the settings.
 *
 * @module
 */
export type { RestateSdk } from "./sdk.ts";
export { createWorker, type Worker, type WorkerOptions } from "./worker.ts";
