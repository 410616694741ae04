import { hasCode } from "@orrery/protocol";
import { counter } from "@orrery/runtime";
import { notLeading } from "./append.js";
import { Commands } from "./commands.js";
import { Endpoints } from "./endpoints.js";
import type { Replica } from "./leadership.js";
import { headUnder, type Lease } from "./leases.js";
import { PARTS } from "./parts.js";
import { Publisher } from "./publisher.js";
import { Sequencer } from "./sequencer.js";

export interface Tenure {
  resign(): void;
  /** Runs work during which the lease may go unrenewed for a while. */
  shielded<Result>(work: () => Promise<Result>): Promise<Result>;
}

const HUGE_REQUEST_BYTES = 2 * 1024 * 1024;

const events = counter("store_events_total", "Events that this replica has stored.", "repository");

/** Everything that runs for one repository during one epoch. */
export class Leader {
  /** When the last request came. Infinity: a huge one is under way. */
  idleSince = performance.now();
  private readonly endpoints: Endpoints;
  private readonly publisher: Publisher;
  private readonly sequencer: Sequencer;

  constructor(
    private readonly replica: Replica,
    readonly lease: Lease,
    private readonly tenure: Tenure,
  ) {
    const { sql, bus, logger } = replica;
    this.publisher = new Publisher(replica, lease);
    this.sequencer = new Sequencer(sql, lease, {
      stored: (parts) => {
        this.publisher.publish(parts);
        events.add({ repository: lease.name }, parts.filter(({ part }) => part === 0).length);
      },
      failed: (error) => {
        logger.warn({ err: error }, "An append failed; giving up the lead");
        tenure.resign();
      },
    });
    this.endpoints = new Endpoints(bus, logger, { sole: true, around: (payload, work) => this.run(payload, work) });
    const commands = new Commands(this.endpoints, this.sequencer, lease);
    for (const part of PARTS) part.commands?.(commands, lease);
  }

  async stop(): Promise<void> {
    this.endpoints.stop();
    await this.sequencer.stop();
    await this.publisher.stop();
  }

  private async run(payload: Uint8Array, work: () => Promise<Uint8Array>): Promise<Uint8Array> {
    const huge = payload.length >= HUGE_REQUEST_BYTES;
    this.idleSince = huge ? Infinity : Math.max(this.idleSince, performance.now());
    try {
      return await (huge ? this.tenure.shielded(work) : work());
    } catch (error) {
      // These two come before the fence: it may be this leader whose incarnation is the old one, or whose large append
      // has run into its successor's rows.
      const unfenced = hasCode(error, "WRONG_INCARNATION") || hasCode(error, "INTERNAL");
      if (!unfenced || (await headUnder(this.replica.sql, this.lease))) throw error;
      this.tenure.resign();
      throw notLeading();
    } finally {
      if (huge) this.idleSince = performance.now();
    }
  }
}
