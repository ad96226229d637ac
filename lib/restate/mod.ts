/**
 * A worker for the scheduler `restate`, as a `fetch` handler for any host. For a
 * Deno process, `@edgeline/edgeline/restate/local` also listens and reads the settings.
 *
 * @module
 */
export type { RestateSdk } from "./sdk.ts";
export { createRestateWorker, type RestateWorker, type RestateWorkerOptions } from "./worker.ts";
