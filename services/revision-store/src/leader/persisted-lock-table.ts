import { LockTable } from "@orrery/locks";
import { EventAssembler } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Sql } from "../storage/database.js";
import { readLockParts, readLockSnapshot, writeLockSnapshot } from "../storage/lock-snapshots.js";

/** Replaying an event costs about as much as replaying this many of the locks in one. */
const EVENT_WEIGHT = 10;
const MIN_BACKLOG = 10_000;

/**
 * The leader's lock table. It writes a snapshot whenever replaying the events since the last one would cost more than
 * reading the table, so both a restart and the snapshots cost in proportion to the locks that are held.
 */
export class PersistedLockTable {
  readonly table = new LockTable();
  private position = 0;
  private backlog = 0;
  private saving = false;

  /** With no database it writes no snapshots. */
  constructor(private readonly database?: { sql: Sql; repo: number }) {}

  static async load(sql: Sql, repo: number, position: number): Promise<PersistedLockTable> {
    const locks = new PersistedLockTable({ sql, repo });
    const snapshot = await readLockSnapshot(sql, repo);
    for (const holding of snapshot.holdings) locks.table.restore(holding);
    const assembler = new EventAssembler();
    for await (const parts of readLockParts(sql, repo, snapshot.position, position)) {
      for (const event of parts.flatMap((part) => assembler.push(part) ?? [])) locks.apply(event);
    }
    return locks;
  }

  /** Hears every event as its group takes it in, before it is stored. */
  apply(event: pb.Event): void {
    this.table.evolve(event);
    this.position = event.position;
    if (event.body?.$case !== "locksChanged") return;
    this.backlog += EVENT_WEIGHT;
    for (const { counts } of event.body.value.changes) for (const { ids } of counts) this.backlog += ids.length;
  }

  /** Every event that it has heard is stored now. */
  stored(): void {
    if (!this.database || this.saving || this.backlog < Math.max(MIN_BACKLOG, this.table.size)) return;
    this.backlog = 0;
    this.saving = true;
    void writeLockSnapshot(this.database.sql, this.database.repo, this.position, this.table)
      // A snapshot that is missing only makes the next start slower.
      .catch(() => undefined)
      .finally(() => (this.saving = false));
  }
}
