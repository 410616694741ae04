import { setTimeout } from "node:timers/promises";
import { hasCode } from "@orrery/protocol";
import { counter } from "@orrery/runtime";
import { Commands } from "../api/commands.js";
import { Endpoints } from "../api/endpoints.js";
import { FEATURES } from "../api/feature.js";
import { notLeading } from "../storage/append.js";
import type { Replica } from "./leadership.js";
import { headIfLeading, type Lease } from "./leases.js";
import { Publisher } from "./publisher.js";
import { Sequencer } from "./sequencer.js";

export interface LeaderHost {
  resign(): void;
  /** Runs work during which the lease may go unrenewed for a while. */
  withLongLease<Result>(work: () => Promise<Result>): Promise<Result>;
  /** By repository, the last append if it failed. That ends an epoch, so the leader itself cannot tell of it. */
  readonly failedAppends: Map<number, { readonly problem: string; readonly at: number }>;
}

const HUGE_REQUEST_BYTES = 2 * 1024 * 1024;
const CONFIRM_RETRY_MS = 200;

const events = counter("store_events_total", "Events that this replica has stored.", "repository");

/** Everything that runs for one repository during one epoch. */
export class Leader {
  /** When the last request came. Infinity: a huge one is under way. */
  idleSince = performance.now();
  private readonly endpoints: Endpoints;
  private readonly sequencer: Sequencer;
  private publisher: Publisher | undefined;
  /** Pending while the standby may lack the head. Until then nothing is published, and no request is answered. */
  private confirming: Promise<void> | undefined;
  private ended = false;

  constructor(
    private readonly replica: Replica,
    readonly lease: Lease,
    private readonly host: LeaderHost,
  ) {
    const { sql, bus, logger, heads } = replica;
    if (lease.replicated) this.confirming = this.confirm();
    else this.publisher = new Publisher(replica, lease);
    this.sequencer = new Sequencer(sql, lease, {
      stored: (parts) => {
        heads.stored({ incarnation: lease.incarnation, position: parts.at(-1)?.position ?? 0 });
        if (parts.length > 0) host.failedAppends.delete(lease.key);
        this.publisher?.publish(parts);
        events.add({ repository: lease.name }, parts.filter(({ part }) => part === 0).length);
      },
      failed: (error) => {
        logger.warn({ err: error }, "An append failed; giving up the lead");
        // An append that the fence refused says nothing against the database.
        if (error.message !== notLeading().message) {
          const problem = `The last commit to "${lease.name}" was not stored: ${error.message}`;
          host.failedAppends.set(lease.key, { problem, at: performance.now() });
        }
        host.resign();
      },
    });
    this.endpoints = new Endpoints(bus, logger, { sole: true, around: (payload, work) => this.run(payload, work) });
    const commands = new Commands(this.endpoints, this.sequencer, lease);
    for (const part of FEATURES) part.commands?.(commands, lease);
  }

  /** What keeps the repository's events from flowing. */
  get problem(): string | undefined {
    const problem = this.publisher?.problem;
    return problem && `The events of "${this.lease.name}" are not reaching NATS: ${problem}`;
  }

  async stop(): Promise<void> {
    this.ended = true;
    this.endpoints.stop();
    await this.sequencer.stop();
    await this.publisher?.stop();
  }

  private async confirm(): Promise<void> {
    const { replica, lease } = this;
    while (!this.ended && !this.publisher) {
      const head = await replica.heads.confirm(lease.name).catch(() => setTimeout(CONFIRM_RETRY_MS, "retry" as const));
      if (head === "retry" || this.ended) continue;
      // After a failover, the new primary may know nothing of this lease.
      const same = (["key", "epoch", "holder", "position"] as const).every((field) => head?.[field] === lease[field]);
      if (!same) return this.host.resign();
      this.publisher = new Publisher(replica, lease);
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
      // These two come before the fence: it may be this leader whose incarnation is the old one, or whose large append
      // has run into its successor's rows.
      const unfenced = hasCode(error, "WRONG_INCARNATION") || hasCode(error, "INTERNAL");
      if (!unfenced || (await headIfLeading(this.replica.sql, this.lease))) throw error;
      this.host.resign();
      throw notLeading();
    } finally {
      if (huge) this.idleSince = performance.now();
    }
  }
}
