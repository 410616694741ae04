import { setImmediate } from "node:timers/promises";
import type { LockTable } from "@orrery/locks";
import { applyChange, decodeChange, encodeChange, type Revision } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { assignOwningNodes } from "../../commit/judge/owning-nodes.js";
import type { BranchHead, CommitOutcome } from "../../leader/branch-head.js";
import { EMPTY_LOG, Group } from "../../leader/group.js";
import { HeadCache } from "../../leader/head-cache.js";
import type { Sql } from "../../storage/database.js";
import { readEvents, type Receipt } from "../../storage/log.js";
import { PROJECTIONS } from "../../storage/projected-tables.js";
import { findRepository } from "../../storage/repositories.js";

const ROWS_PER_GROUP = 10_000;
const ITEMS_PER_SLICE = 4096;
const BYTES_PER_GROUP = 16 * 1024 * 1024;

/**
 * Makes a repository's projections anew from its log (EVT-1), and returns the position of the head. It is one
 * transaction: readers see the old rows until it ends, and commits wait for it.
 */
export async function rebuildProjections(pool: Sql, name: string, signal?: AbortSignal): Promise<number> {
  const { key } = await findRepository(pool, name);
  let head = 0;
  await pool.begin(async (sql) => {
    // Replaying a huge commit takes a while, with no statement in between.
    await sql`set local idle_in_transaction_session_timeout = '10min'`;
    const [writer] = await sql<[{ key: number; epoch: number; position: number }]>`
      select key, epoch, position from orrery.repositories where key = ${key} for no key update`;
    await sql`update orrery.repositories set position = 0 where key = ${key}`;
    for (const table of PROJECTIONS) await sql`delete from orrery.${sql(table.name)} where repo = ${key}`;
    await sql`delete from orrery.lock_snapshots where repo = ${key}`;
    const replay = new LogReplay(sql, writer);
    for await (const event of readEvents(sql, key, { until: (head = writer.position) })) {
      signal?.throwIfAborted();
      await replay.project(event);
    }
    await replay.finish(head);
  });
  return head;
}

/** Takes a log from its first event through the code that a leader uses, into a repository without projections. */
export class LogReplay {
  private readonly cache = new HeadCache();
  private group: Group;
  private events = 0;
  private bytes = 0;
  private evolved = false;

  constructor(
    private readonly sql: Sql,
    private readonly writer: Group["writer"],
  ) {
    this.group = new Group(sql, writer, EMPTY_LOG, this.cache);
  }

  get locks(): LockTable {
    return this.group.locks.table;
  }

  /** An event that is stored already. */
  async project(event: pb.Event): Promise<void> {
    const outcome = await this.prepare(event);
    await this.group.apply(event, outcome);
  }

  /** An event that is to be stored too. */
  async append(event: pb.Event, receipt: Receipt | undefined): Promise<void> {
    const outcome = await this.prepare(event);
    await this.group.add(event, outcome, receipt);
  }

  /** `head` is where the log should have ended. */
  async finish(head: number): Promise<void> {
    if (this.group.state.position !== head) throw this.broken(`should end at position ${head}`);
    await this.group.store();
  }

  private async prepare({ position, body }: pb.Event): Promise<CommitOutcome | undefined> {
    if (position !== this.group.state.position + 1) throw this.broken(`goes on with position ${position}`);
    if (!body) throw this.broken("goes on with an event of an unknown kind");
    const commit = body.$case === "commit" ? body.value : undefined;
    // A branch reads its parent's rows from the database.
    const base = commit?.fork?.position ?? this.group.state.metadata.branches.get(commit?.branch ?? 0)?.base ?? 0;
    const full = Math.max(this.group.size, this.events) >= ROWS_PER_GROUP || this.bytes >= BYTES_PER_GROUP;
    // A commit that brings new versions of packages has a group of its own.
    const evolves = commit !== undefined && commit.packages.length > 0;
    if (full || base > this.group.start.position || evolves || this.evolved) {
      await this.group.store();
      this.group = new Group(this.sql, this.writer, this.group.state, this.cache, this.group.locks);
      this.events = this.bytes = 0;
    }
    this.events++;
    this.evolved = evolves;
    if (!commit) return undefined;
    for (const change of commit.changes) this.bytes += change.length;
    return replay(headFor(this.group, commit), commit.changes);
  }

  private broken(how: string): OrreryError {
    const message = `The log is whole up to position ${this.group.state.position}, and ${how}. Restore a good backup.`;
    return new OrreryError("INTEGRITY", message);
  }
}

function headFor(group: Group, { fork, branch, packages }: pb.Commit): BranchHead {
  if (fork) return group.fork(fork);
  return packages.length > 0 ? group.evolving(branch, packages) : group.head(branch);
}

/** The log holds effects as they were applied, so nothing is judged again. */
async function replay(head: BranchHead, logged: readonly Uint8Array[]): Promise<CommitOutcome> {
  const changes = await inSlices(logged, (bytes) => decodeChange(bytes, head.metamodel));
  const before = await head.get(changes.flatMap(({ id, kind }) => (kind === "create" ? [] : [id])));
  const afters = new Map<string, Revision | undefined>();
  await inSlices(changes, (change) =>
    afters.set(change.id, change.kind === "delete" ? undefined : applyChange(before.get(change.id)?.revision, change)),
  );
  const { owningNodes, relocated } = await assignOwningNodes(head, afters, before);
  const effects = await inSlices(changes, (change) => {
    const oldOwningNode = before.get(change.id)?.owningNode;
    return {
      change,
      after: afters.get(change.id),
      owningNode: owningNodes.get(change.id) ?? oldOwningNode ?? "",
      oldOwningNode,
    };
  });
  // Encoded again, since a change that was cut across parts need not be joined into the same bytes.
  return { head, effects, encoded: await inSlices(changes, (change) => encodeChange(change)), relocated };
}

/** A `map` that lets the replica renew its leases and serve others meanwhile. */
async function inSlices<Item, Result>(items: readonly Item[], map: (item: Item) => Result): Promise<Result[]> {
  const results: Result[] = [];
  for (const item of items) if (results.push(map(item)) % ITEMS_PER_SLICE === 0) await setImmediate();
  return results;
}
