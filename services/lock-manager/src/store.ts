import type { Bus } from "@orrery/bus";
import { lockSubjects, storedRequestOf } from "@orrery/locks";
import { encode, hasCode, internal, lockStoreMethods, OrreryError, storeSubjects, type pb } from "@orrery/protocol";

export interface Attempt extends internal.LockAttempt {
  /** The grant's event, if it is new and small. */
  readonly events: Uint8Array[];
}

/** A client of the revision-store, for one incarnation of one repository. */
export class Store {
  private readonly own: internal.Call;

  constructor(
    private readonly bus: Bus,
    readonly repository: string,
    readonly incarnation: string,
    private readonly leads: () => boolean,
  ) {
    this.own = internal.Call.fromPartial({ repository, incarnation });
  }

  /** Asks the store for locks on behalf of the caller, with the caller's rights. */
  async attempt(call: internal.Call, request: pb.LockRequest, kind: "grantLocks" | "probeLocks"): Promise<Attempt> {
    const method = lockStoreMethods[kind];
    const bytes = method.requestSerialize(storedRequestOf(request));
    const { response, events } = await this.append(method, { ...call, incarnation: this.incarnation, request: bytes });
    return { events, ...(method.responseDeserialize(response).attempt as internal.LockAttempt) };
  }

  /** Lets the store grant locks without asking the lock-manager, until it next refuses one. */
  reportEmptyQueue(): void {
    if (this.leads()) this.bus.publish(lockSubjects.queueEmptied(this.repository), new Uint8Array());
  }

  async expire(sessions: string[]): Promise<void> {
    const method = lockStoreMethods.expireSessions;
    await this.append(method, { ...this.own, request: method.requestSerialize({ requestId: "", sessions }) });
  }

  async *readLocks(after: number): AsyncIterable<internal.ReadLocksResponse> {
    const method = lockStoreMethods.readLocks;
    const call = internal.Call.encode({ ...this.own, request: method.requestSerialize({ after }) }).finish();
    try {
      for await (const bytes of this.bus.requestStream(storeSubjects.read(method), call)) {
        yield method.responseDeserialize(bytes);
      }
    } catch (thrown) {
      throw explain(thrown);
    }
  }

  private async append(method: { name: string }, call: internal.Call): Promise<internal.Appended> {
    // A replica that wakes from a pause must not act on requests that its successor has answered.
    if (!this.leads()) throw notLeading();
    const subject = storeSubjects.lead(this.repository, method);
    try {
      return internal.Appended.decode(await this.bus.request(subject, encode(internal.Call, call)));
    } catch (thrown) {
      throw explain(thrown);
    }
  }
}

export function notLeading(): OrreryError {
  return new OrreryError("UNAVAILABLE", "This lock-manager no longer leads the repository. Send the request again.");
}

/**
 * Converts WRONG_INCARNATION to a retryable error, because it is this leader that is out of date, not necessarily its
 * caller.
 */
function explain(thrown: unknown): unknown {
  return hasCode(thrown, "WRONG_INCARNATION") ? notLeading() : thrown;
}
