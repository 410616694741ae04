/**
 * Decides which lock request goes next. A request waits for the holders of conflicting locks. It also waits for earlier
 * conflicting requests, so a stream of readers does not starve a writer.
 *
 * A request does not wait for an earlier one that its own owner is blocking. For example, a reader may add WRITE
 * although a writer has queued behind its READ. The order of the queue therefore never causes a deadlock. A deadlock is
 * reported only for a cycle of owners that each hold what the next one wants, and the latest request in the cycle is
 * refused.
 */
import { OrreryError, type Problem } from "@orrery/protocol";
import { obstacles, problemOf, type Claim } from "./claim.js";
import { exclude, typeName } from "./lock-types.js";
import { ownerKey } from "./owners.js";
import type { Holder, Lock, LockTable } from "./table.js";

export interface Waiter {
  readonly claim: Claim;
  readonly user: string;
  /**
   * Whether the store is processing the request, so that the table may not show its locks yet. The waiter keeps its
   * place.
   */
  readonly busy: boolean;
  /** Whether the request's timeout has passed. */
  readonly overdue: boolean;
}

/** The outcome for a waiter. If there is no refusal, it is the waiter's turn. */
export interface Verdict<W> {
  readonly waiter: W;
  readonly refusal?: OrreryError;
}

export class WaitQueue<W extends Waiter> {
  /** The waiters, in order of arrival. */
  readonly waiters = new Set<W>();

  /**
   * Whether a new claim might have to let a waiter go first. A claim whose ids are not known yet is assumed to overlap.
   */
  contests(claim: Omit<Claim, "ids"> & Partial<Claim>): boolean {
    for (const { claim: other } of this.waiters)
      if (conflicts(other, { ...claim, ids: claim.ids ?? other.ids })) return true;
    return false;
  }

  /** Returns a waiter that can stop waiting. The caller must remove it or mark it busy, and then ask again. */
  next(table: LockTable): Verdict<W> | undefined {
    const graph = new WaitGraph(table, [...this.waiters]);
    const idle = graph.waiters.filter(({ busy }) => !busy);
    const victim = idle.findLast((waiter) => graph.closesCycle(waiter));
    if (victim) {
      const headline = "Waiting would never end, since the holders wait for this view. Free its locks and try again:";
      return { waiter: victim, refusal: OrreryError.listing("DEADLOCK", headline, graph.held(victim).map(problemOf)) };
    }
    for (const waiter of idle) {
      const held = graph.held(waiter);
      if (held.length > 0 && !waiter.overdue) continue;
      const ahead = held.length > 0 ? [] : graph.ahead(waiter);
      if (held.length === 0 && ahead.length === 0) return { waiter };
      // A busy waiter may be about to leave without its locks, so it is no reason to refuse another.
      const settled = ahead.filter(({ busy }) => !busy);
      if (!waiter.overdue || held.length + settled.length === 0) continue;
      const problems = [...held.map(problemOf), ...settled.flatMap((other) => graph.problemsBehind(other))];
      const headline = "Others have the locks. Wait longer, or ask them to unlock:";
      return { waiter, refusal: OrreryError.listing("LOCKED", headline, problems) };
    }
    return undefined;
  }
}

/** The wait-for graph of the queue at one moment. */
class WaitGraph<W extends Waiter> {
  private readonly obstacles = new Map<W, Lock[]>();
  private readonly requests = new Map<Holder | undefined, W[]>();
  /** For each waiter, the waiting requests of the owners that hold what it wants. */
  private readonly blockers = new Map<W, W[]>();

  constructor(
    private readonly table: LockTable,
    readonly waiters: readonly W[],
  ) {
    const idle = waiters.filter(({ busy }) => !busy);
    for (const waiter of idle) {
      const holder = table.find(waiter.claim.owner);
      if (!this.requests.has(holder)) this.requests.set(holder, []);
      this.requests.get(holder)?.push(waiter);
      this.obstacles.set(waiter, obstacles(table, waiter.claim));
    }
    for (const waiter of idle) {
      const holders = new Set(this.held(waiter).map(({ holder }) => holder));
      const requests = [...holders].flatMap((holder) => this.requests.get(holder) ?? []);
      if (requests.length > 0) this.blockers.set(waiter, requests);
    }
  }

  held(waiter: W): Lock[] {
    return this.obstacles.get(waiter) ?? [];
  }

  closesCycle(waiter: W): boolean {
    return this.isHeldUp(waiter, waiter, (from) => this.blockers.get(from) ?? []);
  }

  /** Returns the earlier waiters that must go before this one. */
  ahead(waiter: W): W[] {
    const step = (from: W): W[] => [...(this.blockers.get(from) ?? []), ...this.rivals(from)];
    const rivals = this.rivals(waiter);
    return this.blockers.size === 0 ? rivals : rivals.filter((rival) => !this.isHeldUp(rival, waiter, step));
  }

  /** Returns the problems to report to a request that is queued behind this waiter. */
  problemsBehind(waiter: W): Problem[] {
    const { user, claim } = waiter;
    const message = `${user} asked earlier for a ${typeName(claim.type)} lock, and is waiting`;
    return [{ message, user }, ...this.held(waiter).map(problemOf)];
  }

  /** Whether `waiter`, or any waiter that it reaches through `step`, wants a lock that the owner of `by` holds. */
  private isHeldUp(waiter: W, by: W, step: (from: W) => readonly W[]): boolean {
    const chain = new Set([waiter]);
    for (const member of chain) {
      if (this.blockers.get(member)?.includes(by)) return true;
      for (const next of step(member)) chain.add(next);
    }
    return false;
  }

  private rivals(waiter: W): W[] {
    const owner = this.identityOf(waiter);
    return this.waiters
      .slice(0, this.waiters.indexOf(waiter))
      .filter((other) => conflicts(other.claim, waiter.claim) && this.identityOf(other) !== owner);
  }

  private identityOf({ claim: { owner } }: W): string {
    return ownerKey(this.table.find(owner)?.owner ?? owner);
  }
}

function conflicts(a: Claim, b: Claim): boolean {
  if (a.branch !== b.branch || !exclude(a.type, b.type)) return false;
  const [few, many] = a.ids.size < b.ids.size ? [a.ids, b.ids] : [b.ids, a.ids];
  for (const id of few) if (many.has(id)) return true;
  return false;
}
