import type { Bus } from "@orrery/bus";
import { internal, storeSubjects } from "@orrery/protocol";
import type { Logger } from "@orrery/runtime";
import { checkIncarnation, decodeRequest } from "./calls.js";
import { commit, registerPackages, updateRepository, type Command } from "./commands.js";
import type { Sql } from "./database.js";
import { Endpoints } from "./endpoints.js";
import type { Lease } from "./leases.js";
import { Publisher } from "./publisher.js";
import { Sequencer } from "./sequencer.js";

/** Everything that runs for one repository during one epoch. */
export class Leader {
  private readonly endpoints: Endpoints;
  private readonly publisher: Publisher;
  private readonly sequencer: Sequencer;

  constructor(
    sql: Sql,
    bus: Bus,
    private readonly lease: Lease,
    logger: Logger,
    resign: () => void,
  ) {
    const { name, incarnation, holder } = lease;
    this.publisher = new Publisher(sql, bus, lease, logger);
    this.sequencer = new Sequencer(sql, lease, {
      stored: (parts) => this.publisher.publish(parts),
      failed: (error) => {
        logger.warn({ err: error }, "An append failed; giving up the lead");
        resign();
      },
    });
    this.endpoints = new Endpoints(bus, logger);
    this.serve(storeSubjects.commit(name), commit);
    this.serve(storeSubjects.registerPackages(name), registerPackages);
    this.serve(storeSubjects.updateRepository(name), (call) =>
      updateRepository(call, { name, incarnation, leader: holder }),
    );
  }

  async stop(): Promise<void> {
    await this.sequencer.stop();
    this.endpoints.stop();
    await this.publisher.stop();
  }

  private serve(subject: string, commandOf: (call: internal.Call) => Command): void {
    this.endpoints.serve(subject, async (payload) => {
      const call = decodeRequest(internal.Call, payload);
      checkIncarnation(call, this.lease.incarnation);
      return internal.Appended.encode(await this.sequencer.submit(commandOf(call))).finish();
    });
  }
}
