/**
 * Removes uploads that broke off or were never committed. Every replica sweeps, and each skips the rows that another
 * has locked.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "@orrery/runtime";
import type { Sql } from "../../storage/database.js";

const DEFAULT_GRACE_MS = 24 * 60 * 60 * 1000;
const LONGEST_PAUSE_MS = 60_000;

export interface SweeperOptions {
  readonly sql: Sql;
  readonly logger: Logger;
  readonly uploadGraceMs?: number | undefined;
}

export function startSweeper({ sql, logger, uploadGraceMs = DEFAULT_GRACE_MS }: SweeperOptions): { stop(): void } {
  const stopping = new AbortController();
  const { signal } = stopping;
  const run = async (): Promise<void> => {
    while (!signal.aborted) {
      await sweep(sql, uploadGraceMs, signal).catch((error: unknown) => {
        if (!signal.aborted) logger.warn({ err: error }, "Unused uploads are not removed yet");
      });
      await sleep(Math.min(uploadGraceMs / 2, LONGEST_PAUSE_MS), undefined, { signal }).catch(() => undefined);
    }
  };
  void run();
  return { stop: () => stopping.abort() };
}

async function sweep(sql: Sql, graceMs: number, signal: AbortSignal): Promise<void> {
  // Each statement removes one upload, since an upload may be gigabytes.
  while (!signal.aborted) {
    const removed = await sql`
      delete from orrery.contents where key = (
        select key from orrery.contents where used < now() - ${graceMs}::float8 * interval '1 ms'
        limit 1 for update skip locked
      )`;
    if (removed.count === 0) break;
  }
  await sql`delete from orrery.content_claims where used < now() - ${graceMs}::float8 * interval '1 ms'`;
}
