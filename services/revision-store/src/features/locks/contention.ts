/**
 * Tells whether a lock request may be waiting in the lock-manager's queue. While none is, the session service gets its
 * locks from the store directly, and nobody can be overtaken.
 *
 * Every waiter has been refused by the store at least once, which sets the flag. The lock-manager reports each time that
 * its queue has become empty. It has no request under way then, so the report cannot clear the flag of a later waiter. A
 * new leader does not know the queue, and so starts with the flag set.
 */
import { OrreryError } from "@orrery/protocol";

export class Contention {
  private mayHaveWaiters = true;

  refused(): void {
    this.mayHaveWaiters = true;
  }

  queueEmptied(): void {
    this.mayHaveWaiters = false;
  }

  requireNoWaiters(): void {
    if (this.mayHaveWaiters) throw new OrreryError("UNAVAILABLE", "Others may be waiting. Ask the lock-manager.");
  }
}
