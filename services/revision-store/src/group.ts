import { Metamodel } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { append } from "./append.js";
import type { Sql } from "./database.js";
import type { HeadCache } from "./head-cache.js";
import { eventRows, type Receipt } from "./log.js";
import { Projection, type Outcome } from "./projection.js";
import { Revisions } from "./revisions.js";
import type { EventRow } from "./rows.js";

/** What the next event of a log depends on, objects aside. */
export interface LogState {
  readonly position: number;
  readonly time: number;
  readonly lastCommit: number;
  readonly stopped: boolean;
  readonly metamodel: Metamodel;
}

export const EMPTY_LOG: LogState = { position: 0, time: 0, lastCommit: 0, stopped: false, metamodel: Metamodel.EMPTY };

/** Consecutive events that are stored together. Each sees the head as the one before left it. */
export class Group {
  readonly events: EventRow[] = [];
  readonly head: Projection;
  state: LogState;

  constructor(
    private readonly sql: Sql,
    private readonly writer: { readonly key: number; readonly epoch: number },
    private readonly start: LogState,
    cache: HeadCache,
  ) {
    this.head = new Projection(new Revisions(sql, writer.key, start.position), cache, start.metamodel);
    this.state = start;
  }

  /** Takes a new event into the log. Returns its parts. */
  async add(event: pb.Event, outcome?: Outcome, receipt?: Receipt): Promise<EventRow[]> {
    const rows = eventRows(event, receipt);
    await this.project(event, outcome);
    this.events.push(...rows);
    return rows;
  }

  /** Applies an event without logging it. A commit comes with its outcome. */
  async project({ position, time, user, body }: pb.Event, outcome?: Outcome): Promise<void> {
    let { lastCommit, stopped } = this.state;
    if (position === 1) this.head.addRoot();
    if (outcome) await this.head.addCommit(position, user, outcome);
    if (body?.$case === "commit") lastCommit = position;
    if (body?.$case === "repositoryChanged") stopped = body.value.stopped;
    if (body?.$case === "packagesRegistered") this.head.metamodel = this.head.metamodel.with(body.value.packages);
    this.state = { position, time, lastCommit, stopped, metamodel: this.head.metamodel };
  }

  /** With no events this still passes the fence, which proves that the group saw the true head. */
  async store(): Promise<void> {
    const { revisions, refs, departures } = this.head;
    const { position, stopped } = this.state;
    const fence = { key: this.writer.key, epoch: this.writer.epoch, position: this.start.position };
    await append(this.sql, fence, { position, stopped, events: this.events, revisions, refs, departures });
    this.head.updateCache();
  }
}
