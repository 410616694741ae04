import type { Bus, Caller, Subscription } from "@orrery/bus";
import { checkedSession, lockSubjects } from "@orrery/locks";
import { encode, hasCode, internal, lockMethods, OrreryError, type GrpcMethod } from "@orrery/protocol";
import { counter, gauge, histogram, type Logger } from "@orrery/runtime";
import { Arbiter } from "./arbiter.js";
import { listAreas, listLocks } from "./listings.js";
import { SessionLeases } from "./session-leases.js";
import { notLeading, Store } from "./store.js";

export interface Replica {
  readonly bus: Bus;
  readonly logger: Logger;
  readonly leaseMs: number;
}

const waiters = gauge("lock_waiters", "Requests for locks that have no answer yet.");
const waits = histogram("lock_grant_seconds", "How long the queued requests for locks that were granted took.");
const expiries = counter("lock_sessions_expired_total", "Sessions whose lease has run out.");

/** Everything that runs for one repository while this replica leads it. */
export class Leader {
  private readonly store: Store;
  private readonly arbiter: Arbiter;
  private readonly leases: SessionLeases;
  private readonly endpoints: Subscription[] = [];
  private readonly untrack = waiters.track(() => this.arbiter.queue.waiters.size);
  private ticking = false;
  private stopped = false;

  constructor(
    private readonly replica: Replica,
    private readonly repository: string,
    readonly incarnation: string,
    /** Whether the replica is certain that it still leads. */
    private readonly leads: () => boolean,
  ) {
    this.store = new Store(replica.bus, repository, incarnation, leads);
    const leases = new SessionLeases(replica.leaseMs);
    const arbiter = new Arbiter(replica.bus, this.store, (session) => leases.renew(session));
    this.arbiter = arbiter;
    this.leases = leases;

    this.serve(lockMethods.lock, async (request, call, caller) => {
      const session = request.owner?.session ?? "";
      const start = performance.now();
      leases.renew(session);
      const { position, events } = await arbiter.lock(call, request, caller);
      waits.observe({}, (performance.now() - start) / 1000);
      leases.renew(session);
      return encode(internal.Appended, { response: lockMethods.lock.responseSerialize({ position }), events });
    });
    this.serve(lockMethods.withdrawLock, ({ requestId }, { user }) => {
      arbiter.withdraw(user, requestId);
      return lockMethods.withdrawLock.responseSerialize({});
    });
    this.serve(lockMethods.renewSession, ({ session }) => {
      leases.renew(checkedSession(session));
      return lockMethods.renewSession.responseSerialize({ leaseMs: leases.leaseMs });
    });
    this.serveListing(lockMethods.listLocks, (request) => listLocks(arbiter, request));
    this.serveListing(lockMethods.listAreas, (request) => listAreas(arbiter.mirror, request));
  }

  /**
   * Expires the sessions whose leases have run out. Call it just after renewing the lead, so that a deposed leader
   * never ends a session.
   */
  async tick(head: number, interrupted: boolean): Promise<void> {
    if (interrupted) this.leases.renewAll();
    if (this.ticking) return;
    this.ticking = true;
    try {
      this.arbiter.restIfIdle();
      await this.arbiter.mirror.reach(head);
      const expired = this.leases.expired(this.arbiter.mirror.table);
      if (expired.length === 0 || this.stopped) return;
      await this.store.expire(expired);
      expiries.add({}, expired.length);
    } catch (thrown) {
      this.leases.renewAll();
      // Any other error means that the repository is stopped or deleted, so no lock will become free.
      if (!hasCode(thrown, "UNAVAILABLE")) this.arbiter.refuseAll(OrreryError.from(thrown));
      this.replica.logger.debug({ err: thrown, repository: this.repository }, "The leases were not checked; retrying");
    } finally {
      this.ticking = false;
    }
  }

  stop(): void {
    this.stopped = true;
    this.untrack();
    for (const endpoint of this.endpoints) endpoint.stop();
    this.arbiter.refuseAll(notLeading(), true);
    this.arbiter.mirror.unfollow();
  }

  private serve<Request, Response>(
    method: GrpcMethod<Request, Response>,
    answer: (request: Request, call: internal.Call, caller: Caller) => Uint8Array | Promise<Uint8Array>,
  ): void {
    const handle = async (payload: Uint8Array, caller: Caller): Promise<Uint8Array> => {
      const call = internal.Call.decode(payload);
      return this.run(method.name, call, () => answer(method.requestDeserialize(call.request), call, caller));
    };
    this.endpoints.push(this.replica.bus.serve(lockSubjects.lead(this.repository, method), handle, { sole: true }));
  }

  private serveListing<Request, Response>(
    method: GrpcMethod<Request, Response>,
    list: (request: Request) => Response[],
  ): void {
    const subject = lockSubjects.lead(this.repository, method);
    this.endpoints.push(
      this.replica.bus.serveStream(subject, (payload) => this.listing(method, list, payload), { sole: true }),
    );
  }

  private async *listing<Request, Response>(
    method: GrpcMethod<Request, Response>,
    list: (request: Request) => Response[],
    payload: Uint8Array,
  ): AsyncIterable<Uint8Array> {
    const call = internal.Call.decode(payload);
    const responses = await this.run(method.name, call, async () => {
      await this.arbiter.mirror.catchUp();
      return list(method.requestDeserialize(call.request));
    });
    for (const response of responses) yield method.responseSerialize(response);
  }

  /** Runs a call that is meant for this leader, and logs how it ended. */
  private async run<T>(method: string, { incarnation, trace }: internal.Call, work: () => T | Promise<T>): Promise<T> {
    const { logger } = this.replica;
    let code = "OK";
    try {
      // If the incarnations differ, the caller asks the store whether it or this leader is out of date.
      if (this.stopped || !this.leads() || (incarnation !== "" && incarnation !== this.incarnation)) throw notLeading();
      return await work();
    } catch (thrown) {
      code = OrreryError.from(thrown).code;
      if (code === "INTERNAL") logger.error({ err: thrown, method, trace }, "A request failed");
      throw thrown;
    } finally {
      if (trace) logger.debug({ method, trace, code }, "A request ended");
    }
  }
}
