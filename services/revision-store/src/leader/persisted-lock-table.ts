import { LockTable } from "@orrery/locks";
import { EventAssembler } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Sql } from "../storage/database.js";
import { readLockParts, readLockSnapshot, writeLockSnapshot } from "../storage/lock-snapshots.js";

/** Replaying one event costs about as much as replaying this many locks within an event. */
const EVENT_WEIGHT = 10;
const MIN_BACKLOG = 10_000;

/**
 * The leader's lock table. It writes a lock snapshot whenever replaying the events since the last one would cost more
 * than reading the whole table. The cost of both a restart and the snapshots is thus proportional to the locks held.
 */
export class PersistedLockTable {
  readonly table = new LockTable();
  private position = 0;
  private backlog = 0;
  private saving = false;

  /** Without a database, the table writes no snapshots. */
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

  /** Applies an event when its group takes it in, which is before it is stored. */
  apply(event: pb.Event): void {
    this.table.evolve(event);
    this.position = event.position;
    if (event.body?.$case !== "locksChanged") return;
    this.backlog += EVENT_WEIGHT;
    for (const { counts } of event.body.value.changes) for (const { ids } of counts) this.backlog += ids.length;
  }

  /** Tells the table that every applied event has now been stored, so that it may write a snapshot. */
  stored(): void {
    if (!this.database || this.saving || this.backlog < Math.max(MIN_BACKLOG, this.table.size)) return;
    this.backlog = 0;
    this.saving = true;
    void writeLockSnapshot(this.database.sql, this.database.repo, this.position, this.table)
      // A missing snapshot only makes the next start slower.
      .catch(() => undefined)
      .finally(() => {
        this.saving = false;
      });
  }
}
