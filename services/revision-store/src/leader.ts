import type { Bus } from "@orrery/bus";
import type { Logger } from "@orrery/runtime";
import { Commands } from "./commands.js";
import type { Sql } from "./database.js";
import { Endpoints } from "./endpoints.js";
import type { Lease } from "./leases.js";
import { PARTS } from "./parts.js";
import { Publisher } from "./publisher.js";
import { Sequencer } from "./sequencer.js";

/** Everything that runs for one repository during one epoch. */
export class Leader {
  private readonly endpoints: Endpoints;
  private readonly publisher: Publisher;
  private readonly sequencer: Sequencer;

  constructor(sql: Sql, bus: Bus, lease: Lease, logger: Logger, resign: () => void) {
    this.publisher = new Publisher(sql, bus, lease, logger);
    this.sequencer = new Sequencer(sql, lease, {
      stored: (parts) => this.publisher.publish(parts),
      failed: (error) => {
        logger.warn({ err: error }, "An append failed; giving up the lead");
        resign();
      },
    });
    this.endpoints = new Endpoints(bus, logger);
    const commands = new Commands(this.endpoints, this.sequencer, lease);
    for (const part of PARTS) part.commands?.(commands, lease);
  }

  async stop(): Promise<void> {
    await this.sequencer.stop();
    this.endpoints.stop();
    await this.publisher.stop();
  }
}
