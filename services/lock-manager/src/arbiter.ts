/**
 * Serves one repository's lock requests in order. Each request goes to the store at once. It is sent as a grant if no
 * waiter claims the same objects, and otherwise as a probe, so that an invalid or repeated request does not have to
 * wait. A request that is not granted stays in the queue, and is sent again when the mirror shows that its turn has
 * come.
 */
import type { Bus, Caller } from "@orrery/bus";
import { checkedOwner, WaitQueue, type Claim, type Waiter } from "@orrery/locks";
import { OrreryError, pb, type internal } from "@orrery/protocol";
import { Mirror } from "./mirror.js";
import type { Attempt, Store } from "./store.js";

export interface Ticket extends Waiter {
  claim: Claim;
  busy: boolean;
  overdue: boolean;
  /**
   * The open calls for this request. A client may resend a waiting request, which keeps its place while any call is
   * open.
   */
  readonly calls: Set<OpenCall>;
  call: internal.Call;
  readonly request: pb.LockRequest;
  readonly since: number;
  timer?: NodeJS.Timeout;
}

interface OpenCall {
  readonly caller: Caller;
  resolve(granted: Attempt): void;
  reject(error: OrreryError): void;
}

/** How long the mirror keeps listening after the last contention, because contention comes in bursts. */
const LINGER_MS = 2000;

export class Arbiter {
  readonly mirror: Mirror;
  readonly queue = new WaitQueue<Ticket>();
  private lastContention = -Infinity;

  constructor(
    bus: Bus,
    private readonly store: Store,
    granted: (session: string) => void,
  ) {
    this.mirror = new Mirror(bus, store, { changed: () => this.advance(), granted });
  }

  lock(call: internal.Call, request: pb.LockRequest, caller: Caller): Promise<Attempt> {
    return new Promise((resolve, reject) => {
      const ticket = this.rejoin(call, request) ?? this.admit(call, request);
      ticket.calls.add({ caller, resolve, reject });
      if (!ticket.busy) this.watch(ticket);
    });
  }

  withdraw(user: string, requestId: string): void {
    const ticket = this.find(user, requestId);
    if (ticket && !ticket.busy) this.finish(ticket, withdrawn());
  }

  /**
   * Refuses all waiters. A request that the store is processing is left alone, unless `busyToo` is set because the
   * leader is stopping.
   */
  refuseAll(error: OrreryError, busyToo = false): void {
    for (const ticket of this.queue.waiters) if (busyToo || !ticket.busy) this.remove(ticket, error);
  }

  restIfIdle(): void {
    if (this.queue.waiters.size === 0 && performance.now() - this.lastContention > LINGER_MS) this.mirror.unfollow();
  }

  private find(user: string, requestId: string): Ticket | undefined {
    if (requestId === "") return undefined;
    return [...this.queue.waiters].find((ticket) => ticket.request.requestId === requestId && ticket.user === user);
  }

  private rejoin(call: internal.Call, request: pb.LockRequest): Ticket | undefined {
    const ticket = this.find(call.user, request.requestId);
    if (!ticket) return undefined;
    const contentOf = (given: pb.LockRequest): Uint8Array => pb.LockRequest.encode({ ...given, timeoutMs: 0 }).finish();
    if (Buffer.compare(contentOf(request), contentOf(ticket.request)) === 0) return Object.assign(ticket, { call });
    const message = `The request id ${JSON.stringify(request.requestId)} is in use for other locks. Give each its own.`;
    throw new OrreryError("REQUEST_REUSED", message);
  }

  private admit(call: internal.Call, request: pb.LockRequest): Ticket {
    const { branch, type, recursive, timeoutMs } = request;
    const claim: Claim = { owner: checkedOwner(request.owner), branch, type, ids: new Set(request.ids) };
    const contested = this.queue.contests({ ...claim, ids: recursive ? undefined : claim.ids });
    const user = call.user;
    const since = Date.now();
    const overdue = timeoutMs === 0;
    const ticket: Ticket = { call, request, claim, user, since, overdue, busy: true, calls: new Set() };
    this.queue.waiters.add(ticket);
    if (timeoutMs > 0) ticket.timer = setTimeout(() => this.expire(ticket), timeoutMs);
    void this.attempt(ticket, contested ? "probeLocks" : "grantLocks");
    return ticket;
  }

  private expire(ticket: Ticket): void {
    ticket.overdue = true;
    this.advance();
  }

  private async attempt(ticket: Ticket, kind: "grantLocks" | "probeLocks"): Promise<void> {
    ticket.busy = true;
    try {
      const attempt = await this.store.attempt(ticket.call, ticket.request, kind);
      if (attempt.granted) return this.finish(ticket, attempt);
      if (!this.queue.waiters.has(ticket)) return;
      if (attempt.ids.length > 0) ticket.claim = { ...ticket.claim, ids: new Set(attempt.ids) };
      this.lastContention = performance.now();
      this.mirror.follow();
      await this.mirror.reach(attempt.position);
      ticket.busy = false;
      this.watch(ticket);
      this.advance();
    } catch (thrown) {
      this.finish(ticket, OrreryError.from(thrown));
    }
  }

  /** Drops a waiter once all its callers have gone. A request that the store is processing is left alone. */
  private watch(ticket: Ticket): void {
    if (ticket.busy || !this.queue.waiters.has(ticket)) return;
    for (const open of ticket.calls) {
      const { signal } = open.caller;
      if (signal.aborted) {
        ticket.calls.delete(open);
        open.reject(withdrawn());
      } else signal.onabort = () => this.watch(ticket);
    }
    if (ticket.calls.size === 0) this.finish(ticket, withdrawn());
  }

  private finish(ticket: Ticket, outcome: Attempt | OrreryError): void {
    this.remove(ticket, outcome);
    if (this.queue.waiters.size === 0) return;
    // The remaining waiters must see the grant, or each of them would ask the store only to be refused.
    if (!(outcome instanceof OrreryError)) for (const event of outcome.events) this.mirror.offer(event);
    this.advance();
  }

  private remove(ticket: Ticket, outcome: Attempt | OrreryError): void {
    if (this.queue.waiters.delete(ticket) && this.queue.waiters.size === 0) this.store.reportEmptyQueue();
    clearTimeout(ticket.timer);
    for (const open of ticket.calls) {
      if (outcome instanceof OrreryError) open.reject(outcome);
      else open.resolve(outcome);
    }
  }

  private advance(): void {
    for (;;) {
      const verdict = this.queue.next(this.mirror.table);
      if (!verdict) return;
      if (verdict.refusal) this.remove(verdict.waiter, verdict.refusal);
      else void this.attempt(verdict.waiter, "grantLocks");
    }
  }
}

function withdrawn(): OrreryError {
  return new OrreryError("CANCELLED", "The request for locks was withdrawn.");
}
