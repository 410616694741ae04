import { connectBus } from "@orrery/bus";
import { lockSubjects } from "@orrery/locks";
import type { Logger } from "@orrery/runtime";
import { Leadership } from "./leadership.js";

export interface LockManagerOptions {
  readonly natsUrl: string;
  readonly namespace: string;
  readonly logger: Logger;
  /** How long a client's session keeps its locks without a renewal. The default is 30 seconds. */
  readonly sessionLeaseMs?: number | undefined;
}

const DEFAULT_LEASE_MS = 30_000;

/**
 * Starts a lock-manager. It stores nothing and can start without a revision-store. It begins to lead once a store
 * answers.
 */
export async function startLockManager(options: LockManagerOptions): Promise<{ stop(): Promise<void> }> {
  const { natsUrl, namespace, logger, sessionLeaseMs: leaseMs = DEFAULT_LEASE_MS } = options;
  const bus = await connectBus({ url: natsUrl, namespace, name: "lock-manager" });
  const leadership = new Leadership({ bus, logger, leaseMs });
  const refreshes = bus.serve(lockSubjects.refresh, async () => {
    await leadership.refresh();
    return new Uint8Array();
  });
  await leadership.refresh();
  return {
    async stop() {
      refreshes.stop();
      await leadership.stop();
      await bus.close();
    },
  };
}
