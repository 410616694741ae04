import { descriptorsOf } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { append } from "../storage/append.js";
import type { Sql } from "../storage/database.js";
import { eventRows, type Receipt } from "../storage/log.js";
import { changesMetadata, EMPTY_METADATA, metadataAfter, type RepositoryMetadata } from "../storage/metadata.js";
import { Revisions } from "../storage/revisions.js";
import type { EventRow, ProjectedRows } from "../storage/rows.js";
import { BranchHead, type CommitOutcome } from "./branch-head.js";
import { HeadCache } from "./head-cache.js";
import { PersistedLockTable } from "./persisted-lock-table.js";

/** What the next event of a log depends on, objects and locks aside. */
export interface LogState {
  readonly position: number;
  readonly time: number;
  readonly stopped: boolean;
  readonly metadata: RepositoryMetadata;
}

export const EMPTY_LOG: LogState = { position: 0, time: 0, stopped: false, metadata: EMPTY_METADATA };

/** Consecutive events that are stored together. Each sees the heads as the one before left them. */
export class Group {
  readonly events: EventRow[] = [];
  state: LogState;
  /** It takes no further event: the next group must. */
  closed = false;
  private readonly heads = new Map<number, BranchHead>();

  constructor(
    readonly sql: Sql,
    readonly writer: { readonly key: number; readonly epoch: number },
    /** What is stored already. */
    readonly start: LogState,
    private readonly cache: HeadCache,
    readonly locks = new PersistedLockTable(),
  ) {
    this.state = start;
  }

  /** How many rows of `revisions` it will write. */
  get size(): number {
    return [...this.heads.values()].reduce((size, { rows }) => size + rows.revisions.length, 0);
  }

  /** The head of a branch that takes commits. */
  head(id: number): BranchHead {
    const branch = this.state.metadata.branches.require(id);
    if (branch.name === "") {
      throw new OrreryError("INVALID_ARGUMENT", "A side commit's branch takes nothing more. Use a named branch.");
    }
    let head = this.heads.get(id);
    if (!head) this.heads.set(id, (head = this.project(branch)));
    return head;
  }

  /** The head of the branch that a side commit would make. */
  fork({ branch: parent, position: base }: pb.Point): BranchHead {
    return this.project({ id: this.state.metadata.branches.nextId, parent, name: "", base, deleted: false });
  }

  /** The head of a branch, read under new versions of packages. */
  evolving(id: number, versions: readonly pb.PackageVersion[]): BranchHead {
    this.requireStored();
    const head = this.head(id);
    const metamodel = head.metamodel.evolved(descriptorsOf(versions));
    const point = { branch: id, position: this.start.position };
    const stored = new Revisions(this.sql, this.writer.key, this.state.metadata, point, metamodel);
    return new BranchHead(head.branch, stored, new HeadCache(), () => metamodel);
  }

  at(point: pb.Point): Revisions {
    if (point.position > this.start.position) this.requireStored();
    return new Revisions(this.sql, this.writer.key, this.state.metadata, point);
  }

  /** For a decision that reads the tables, and must find all earlier events there. The sequencer puts it off if not. */
  requireStored(): void {
    if (this.state.position === this.start.position) return;
    this.closed = true;
    throw new OrreryError("UNAVAILABLE", "Earlier events are still being stored. Send the request again.");
  }

  /** Takes a new event into the log. Returns its parts. */
  async add(event: pb.Event, outcome?: CommitOutcome, receipt?: Receipt): Promise<EventRow[]> {
    const rows = eventRows(event, changesMetadata(event), receipt);
    await this.apply(event, outcome);
    this.events.push(...rows);
    return rows;
  }

  /** Applies an event without logging it. A commit comes with its outcome. */
  async apply(event: pb.Event, outcome?: CommitOutcome): Promise<void> {
    const { position, time, user, body } = event;
    const { metadata, stopped } = this.state;
    if (position === 1) this.head(0).addRoot();
    if (outcome) {
      this.heads.set(outcome.head.branch.id, outcome.head);
      await outcome.head.addCommit(position, user, outcome);
      this.closed ||= outcome.streams === true;
    }
    if (body?.$case === "commit" && body.value.packages.length > 0) {
      // What they hold has the classes of the versions before.
      this.cache.clear();
      this.closed = true;
    }
    this.locks.apply(event);
    this.state = {
      position,
      time,
      stopped: body?.$case === "repositoryChanged" ? body.value.stopped : stopped,
      metadata: changesMetadata(event) ? metadataAfter(metadata, event) : metadata,
    };
  }

  /** With no events this still passes the fence, which proves that the group saw the true head. */
  async store(): Promise<void> {
    const heads = [...this.heads.values()];
    const all = <Key extends keyof ProjectedRows>(key: Key): ProjectedRows[Key] =>
      ([] as unknown[]).concat(...heads.map(({ rows }) => rows[key])) as ProjectedRows[Key];
    const { position, stopped, metadata } = this.state;
    const streamed = heads.flatMap((head) => head.streamed ?? []);
    const fence = { key: this.writer.key, epoch: this.writer.epoch, position: this.start.position };
    const rows = {
      events: this.events,
      revisions: all("revisions"),
      refs: all("refs"),
      residencyEnds: all("residencyEnds"),
    };
    await append(this.sql, fence, { position, stopped, metadataPosition: metadata.position, streamed, ...rows });
    for (const head of heads) head.updateCache();
    this.locks.stored();
  }

  private project(branch: pb.Branch): BranchHead {
    const isStored = this.start.metadata.branches.get(branch.id) !== undefined;
    const stored = this.at(
      isStored
        ? { branch: branch.id, position: this.start.position }
        : { branch: branch.parent, position: branch.base },
    );
    return new BranchHead(branch, stored, this.cache, () => {
      const { packages, branches } = this.state.metadata;
      return packages.at(stored.point, branches);
    });
  }
}
