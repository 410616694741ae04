import { setTimeout } from "node:timers/promises";
import { hasCode, type internal } from "@orrery/protocol";
import { counter, type Logger } from "@orrery/runtime";
import { notLeading } from "../storage/append.js";
import type { Command } from "./command.js";
import type { LogState } from "./group.js";
import { headIfLeading, type Lease } from "./leases.js";
import { Publisher } from "./publisher.js";
import type { Replica } from "./replica.js";
import { Sequencer } from "./sequencer.js";

/** What a leader offers to the code that receives its repository's commands. */
export interface CommandSink {
  readonly lease: Lease;
  readonly logger: Logger;
  /** Queues a command, and resolves with its answer once its events are stored. */
  submit(command: Command): Promise<internal.Appended>;
  /** Must wrap the whole handling of each request, including its decoding. */
  run(payload: Uint8Array, work: () => Promise<Uint8Array>): Promise<Uint8Array>;
}

/** Starts receiving a repository's commands on behalf of its leader. The service hands in the implementation. */
type ServeCommands = (sink: CommandSink) => { stop(): void };

/** Work that follows a repository's log on its leader, behind the commits. */
export interface LogFollower {
  /** The reason why it cannot keep up, if there is one. */
  readonly problem: string | undefined;
  /** Reports that the log is durable up to this state. Commits wait for it, so it must only take note. */
  stored(state: LogState): void;
  stop(): Promise<void>;
}

/** What the service's features do for each leader. */
export interface LeaderDuties {
  readonly serveCommands: ServeCommands;
  /** It is called once the lease's position is known to be durable. */
  readonly follow: (replica: Replica, lease: Lease) => LogFollower;
}

/** What a leader needs from the `Leadership` that runs it. */
export interface LeaderHost extends LeaderDuties {
  resign(): void;
  /** Extends the lease while `work` runs, because the work may delay renewals. */
  withLongLease<Result>(work: () => Promise<Result>): Promise<Result>;
  /** The last append of each repository, if it failed. The host keeps these because a failure ends the leader. */
  readonly failedAppends: Map<number, { readonly problem: string; readonly at: number }>;
}

const HUGE_REQUEST_BYTES = 2 * 1024 * 1024;
const CONFIRM_RETRY_MS = 200;

const events = counter("store_events_total", "Events that this replica has stored.", "repository");

/** Leads one repository for one epoch: it takes the commands, and runs the sequencer and the publisher. */
export class Leader {
  /** The time of the last request, or Infinity while a huge request is running. */
  idleSince = performance.now();
  private readonly endpoints: { stop(): void };
  private readonly sequencer: Sequencer;
  private publisher: Publisher | undefined;
  private follower: LogFollower | undefined;
  /** This is pending while the standby may lack the head. Until it resolves, nothing is published or answered. */
  private confirming: Promise<void> | undefined;
  private ended = false;

  constructor(
    private readonly replica: Replica,
    readonly lease: Lease,
    private readonly host: LeaderHost,
  ) {
    const { sql, logger, heads } = replica;
    if (lease.replicated) this.confirming = this.confirm();
    else this.startPublishing();
    this.sequencer = new Sequencer(sql, lease, {
      stored: (parts, state) => {
        heads.stored({ incarnation: lease.incarnation, position: parts.at(-1)?.position ?? 0 });
        if (parts.length > 0) host.failedAppends.delete(lease.key);
        this.publisher?.publish(parts);
        this.follower?.stored(state);
        events.add({ repository: lease.name }, parts.filter(({ part }) => part === 0).length);
      },
      failed: (error) => {
        logger.warn({ err: error }, "An append failed; giving up the lead");
        // An append that the fence refused is no sign of a database problem.
        if (error.message !== notLeading().message) {
          const problem = `The last commit to "${lease.name}" was not stored: ${error.message}`;
          host.failedAppends.set(lease.key, { problem, at: performance.now() });
        }
        host.resign();
      },
    });
    this.endpoints = host.serveCommands({
      lease,
      logger,
      submit: (command) => this.sequencer.submit(command),
      run: (payload, work) => this.run(payload, work),
    });
  }

  /** The reason why the repository's events are not being published, if there is one. */
  get problem(): string | undefined {
    const problem = this.publisher?.problem;
    return problem ? `The events of "${this.lease.name}" are not reaching NATS: ${problem}` : this.follower?.problem;
  }

  async stop(): Promise<void> {
    this.ended = true;
    this.endpoints.stop();
    await this.sequencer.stop();
    await Promise.all([this.publisher?.stop(), this.follower?.stop()]);
  }

  private startPublishing(): void {
    this.publisher = new Publisher(this.replica, this.lease);
    this.follower = this.host.follow(this.replica, this.lease);
  }

  /** Waits until the lease and the head are known to be replicated, and then starts the publisher. */
  private async confirm(): Promise<void> {
    const { replica, lease } = this;
    while (!this.ended && !this.publisher) {
      const head = await replica.heads.confirm(lease.name).catch(() => setTimeout(CONFIRM_RETRY_MS, "retry" as const));
      if (head === "retry" || this.ended) continue;
      // After a failover, the new primary may know nothing of this lease.
      const same = (["key", "epoch", "holder", "position"] as const).every((field) => head?.[field] === lease[field]);
      if (!same) return this.host.resign();
      this.startPublishing();
    }
    this.confirming = undefined;
  }

  private async run(payload: Uint8Array, work: () => Promise<Uint8Array>): Promise<Uint8Array> {
    const huge = payload.length >= HUGE_REQUEST_BYTES;
    this.idleSince = huge ? Infinity : Math.max(this.idleSince, performance.now());
    try {
      if (this.confirming) await this.confirming;
      if (!this.publisher) throw notLeading();
      return await (huge ? this.host.withLongLease(work) : work());
    } catch (error) {
      // These two errors can occur before the fence is checked, and can mean that this leader has been replaced: its
      // incarnation may be the old one, or its large append may have collided with the new leader's rows.
      const unfenced = hasCode(error, "WRONG_INCARNATION") || hasCode(error, "INTERNAL");
      if (!unfenced || (await headIfLeading(this.replica.sql, this.lease))) throw error;
      this.host.resign();
      throw notLeading();
    } finally {
      if (huge) this.idleSince = performance.now();
    }
  }
}
