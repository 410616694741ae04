import { counter } from "@orrery/runtime";
import { Commands } from "./commands.js";
import { Endpoints } from "./endpoints.js";
import type { Replica } from "./leadership.js";
import type { Lease } from "./leases.js";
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
  /** Since when no huge request is under way, and no other has come. */
  idleSince = performance.now();
  private readonly endpoints: Endpoints;
  private readonly publisher: Publisher;
  private readonly sequencer: Sequencer;

  constructor(
    replica: Replica,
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

  private run(payload: Uint8Array, work: () => Promise<Uint8Array>): Promise<Uint8Array> {
    this.idleSince = Math.max(this.idleSince, performance.now());
    if (payload.length < HUGE_REQUEST_BYTES) return work();
    this.idleSince = Infinity;
    return this.tenure.shielded(work).finally(() => (this.idleSince = performance.now()));
  }
}
