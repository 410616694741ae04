import { forEachInSlices, mapInSlices } from "@orrery/io";
import type { LockTable } from "@orrery/locks";
import { applyChange, decodeChange, encodeChange, type Revision } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { assignOwningNodes } from "../../commit/judge/owning-nodes.js";
import type { BranchHead, CommitOutcome } from "../../leader/branch-head.js";
import { EMPTY_LOG, Group, type Writer } from "../../leader/group.js";
import { HeadCache } from "../../leader/head-cache.js";
import type { Sql } from "../../storage/database.js";
import type { Receipt } from "../../storage/log.js";

const ROWS_PER_GROUP = 10_000;
const BYTES_PER_GROUP = 16 * 1024 * 1024;

/**
 * Replays a log from its first event into a repository without projections, through the same code that a leader uses.
 */
export class LogReplay {
  private readonly cache = new HeadCache();
  private group: Group;
  private events = 0;
  private bytes = 0;
  private evolved = false;

  constructor(
    private readonly sql: Sql,
    private readonly writer: Writer,
  ) {
    this.group = new Group(sql, writer, EMPTY_LOG, this.cache);
  }

  get locks(): LockTable {
    return this.group.locks.table;
  }

  /** Projects an event that is already in this repository's log. */
  async project(event: pb.Event): Promise<void> {
    const outcome = await this.prepare(event);
    await this.group.apply(event, outcome);
  }

  /** Projects an event and also appends it to this repository's log. */
  async append(event: pb.Event, receipt: Receipt | undefined): Promise<void> {
    const outcome = await this.prepare(event);
    await this.group.add(event, outcome, receipt);
  }

  /** Stores the last group, after checking that the log ended at the position `head`. */
  async finish(head: number): Promise<void> {
    if (this.group.state.position !== head) throw this.broken(`should end at position ${head}`);
    await this.group.store();
  }

  /** Starts a new group if the event needs one, and returns the event's outcome if it is a commit. */
  private async prepare({ position, body }: pb.Event): Promise<CommitOutcome | undefined> {
    if (position !== this.group.state.position + 1) throw this.broken(`goes on with position ${position}`);
    if (!body) throw this.broken("goes on with an event of an unknown kind");
    const commit = body.$case === "commit" ? body.value : undefined;
    // A branch reads its parent's rows from the database, so everything up to the fork must be stored first.
    const base = commit?.fork?.position ?? this.group.state.metadata.branches.get(commit?.branch ?? 0)?.base ?? 0;
    const full = Math.max(this.group.size, this.events) >= ROWS_PER_GROUP || this.bytes >= BYTES_PER_GROUP;
    // A commit that brings new versions of packages has a group of its own.
    const evolves = commit !== undefined && commit.packages.length > 0;
    if (full || base > this.group.start.position || evolves || this.evolved) {
      await this.group.store();
      this.group = new Group(this.sql, this.writer, this.group.state, this.cache, this.group.locks);
      this.events = 0;
      this.bytes = 0;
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

/** Computes the outcome of a logged commit. The log holds effects as they were applied, so nothing is judged again. */
async function replay(head: BranchHead, logged: readonly Uint8Array[]): Promise<CommitOutcome> {
  const changes = await mapInSlices(logged, (bytes) => decodeChange(bytes, head.metamodel));
  const before = await head.get(changes.flatMap(({ id, kind }) => (kind === "create" ? [] : [id])));
  const afters = new Map<string, Revision | undefined>();
  await forEachInSlices(changes, (change) =>
    afters.set(change.id, change.kind === "delete" ? undefined : applyChange(before.get(change.id)?.revision, change)),
  );
  const { owningNodes, relocated } = await assignOwningNodes(head, afters, before);
  const effects = await mapInSlices(changes, (change) => {
    const oldOwningNode = before.get(change.id)?.owningNode;
    return {
      change,
      after: afters.get(change.id),
      owningNode: owningNodes.get(change.id) ?? oldOwningNode ?? "",
      oldOwningNode,
    };
  });
  // The changes are encoded again, because one that was split across parts may not rejoin into the same bytes.
  return { head, effects, encoded: await mapInSlices(changes, (change) => encodeChange(change)), relocated };
}
