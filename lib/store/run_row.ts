import type { RunStatus } from "../../schema/requests.ts";

/**
 * A run as it is stored; `schema/tables.ts` explains the columns. It is written out so that the
 * package's types need none of drizzle's. The queries do not compile if it differs from the table.
 */
export interface RunRow {
  id: string;
  pipeline: string;
  version: number;
  status: RunStatus;
  trigger: string | null;
  deliveryId: string | null;
  senderId: string | null;
  replayOf: string | null;
  idempotencyKey: string | null;
  fingerprint: string | null;
  attempts: number;
  strikes: number;
  leaseToken: string | null;
  leaseUntil: number | null;
  executed: number;
  cached: number;
  createdAt: number;
  startedAt: number | null;
  finishedAt: number | null;
  error: string | null;
  options: string;
  params: string;
  result: string | null;
}
