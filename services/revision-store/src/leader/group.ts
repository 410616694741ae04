import { descriptorsOf } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { append } from "../storage/append.js";
import type { Sql } from "../storage/database.js";
import { eventRows, type Receipt } from "../storage/log.js";
import { changesMetadata, EMPTY_METADATA, metadataAfter, type RepositoryMetadata } from "../storage/metadata.js";
import { Revisions } from "../storage/revisions.js";
import type { EventRow } from "../storage/rows.js";
import { BranchHead, type CommitOutcome } from "./branch-head.js";
import { HeadCache } from "./head-cache.js";
import { PersistedLockTable } from "./persisted-lock-table.js";

/** The state of a log that the next event depends on, apart from objects and locks. */
export interface LogState {
  readonly position: number;
  readonly time: number;
  readonly stopped: boolean;
  readonly metadata: RepositoryMetadata;
}

/** The repository that a group writes to, and the epoch under which it writes. */
export interface Writer {
  readonly key: number;
  readonly epoch: number;
}

export const EMPTY_LOG: LogState = { position: 0, time: 0, stopped: false, metadata: EMPTY_METADATA };

/** Consecutive events that are stored in one transaction. Each event sees the state that the previous one left. */
export class Group {
  readonly events: EventRow[] = [];
  /** The state after the events that have been added so far. */
  state: LogState;
  /** Whether later requests must go into the next group, because they could not see this group's effects. */
  closed = false;
  private readonly heads = new Map<number, BranchHead>();

  constructor(
    readonly sql: Sql,
    readonly writer: Writer,
    /** The state that is already stored. */
    readonly start: LogState,
    private readonly cache: HeadCache,
    readonly locks = new PersistedLockTable(),
  ) {
    this.state = start;
  }

  /** The number of rows that the group will write to `revisions`. */
  get size(): number {
    return [...this.heads.values()].reduce((size, { rows }) => size + rows.revisions.length, 0);
  }

  /** Whether the group has events, which the database does not have yet. */
  get hasPendingEvents(): boolean {
    return this.state.position > this.start.position;
  }

  /** Returns the head of a named branch, including the group's pending events. */
  head(id: number): BranchHead {
    const branch = this.state.metadata.branches.require(id);
    if (branch.name === "") {
      throw new OrreryError("INVALID_ARGUMENT", "A side commit's branch takes nothing more. Use a named branch.");
    }
    let head = this.heads.get(id);
    if (!head) {
      head = this.openHead(branch);
      this.heads.set(id, head);
    }
    return head;
  }

  /** Returns the head of the nameless branch that a side commit on this point would create. */
  fork({ branch: parent, position: base }: pb.Point): BranchHead {
    return this.openHead({ id: this.state.metadata.branches.nextId, parent, name: "", base, deleted: false });
  }

  /** Returns the head of a branch, read under new versions of packages. The command must be the first of its group. */
  evolving(id: number, versions: readonly pb.PackageVersion[]): BranchHead {
    this.assertStored(this.state.position);
    const head = this.head(id);
    const metamodel = head.metamodel.evolved(descriptorsOf(versions));
    const point = { branch: id, position: this.start.position };
    const stored = new Revisions(this.sql, this.writer.key, this.state.metadata, point, metamodel);
    return new BranchHead(head.branch, stored, new HeadCache(), () => metamodel);
  }

  /** Reads a point from the database. A command that may read beyond `start` must be the first of its group. */
  at(point: pb.Point): Revisions {
    this.assertStored(point.position);
    return new Revisions(this.sql, this.writer.key, this.state.metadata, point);
  }

  /** Applies a new event and adds it to the log. Returns the rows of its parts. */
  async add(event: pb.Event, outcome?: CommitOutcome, receipt?: Receipt): Promise<EventRow[]> {
    const rows = eventRows(event, changesMetadata(event), receipt);
    await this.apply(event, outcome);
    this.events.push(...rows);
    return rows;
  }

  /** Applies an event without adding it to the log. A commit must come with its outcome. */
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
      // The cached objects have the classes of the previous versions.
      this.cache.clear();
      this.closed = true;
    }
    // A new branch reads its parent from the database, which may lack the commits just before the fork.
    if (body?.$case === "branchChanged") this.closed = true;
    this.locks.apply(event);
    this.state = {
      position,
      time,
      stopped: body?.$case === "repositoryChanged" ? body.value.stopped : stopped,
      metadata: changesMetadata(event) ? metadataAfter(metadata, event) : metadata,
    };
  }

  /** Stores the group. An empty group still passes the fence, which proves that its decisions saw the true head. */
  async store(): Promise<void> {
    const heads = [...this.heads.values()];
    const { position, stopped, metadata } = this.state;
    const streamed = heads.flatMap((head) => head.streamed ?? []);
    const fence = { key: this.writer.key, epoch: this.writer.epoch, position: this.start.position };
    await append(this.sql, fence, {
      position,
      stopped,
      metadataPosition: metadata.position,
      streamed,
      events: this.events,
      revisions: concat(heads.map(({ rows }) => rows.revisions)),
      refs: concat(heads.map(({ rows }) => rows.refs)),
      residencyEnds: concat(heads.map(({ rows }) => rows.residencyEnds)),
    });
    for (const head of heads) head.updateCache();
    this.locks.stored();
  }

  /** Catches a command that should have declared `mustStartGroup`, and would otherwise read an incomplete state. */
  private assertStored(position: number): void {
    if (position > this.start.position && this.hasPendingEvents) {
      throw new Error(`Position ${position} was read from the database before it was stored.`);
    }
  }

  private openHead(branch: pb.Branch): BranchHead {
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

/** Joins arrays with `concat`, which V8 does by copying them whole, whereas `flat` visits every element. */
function concat<Row>(arrays: readonly Row[][]): Row[] {
  return ([] as Row[]).concat(...arrays);
}
