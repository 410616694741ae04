import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { hasCode, lockMethods, OrreryError, pb } from "@orrery/protocol";
import type { RepositoryClient } from "../../transport/repository-client.js";
import { abortError } from "../../transport/retry.js";
import type { LockCache } from "./lock-cache.js";

type Wanted = Omit<pb.LockRequest, "requestId" | "owner">;
type Unwanted = Omit<pb.UnlockRequest, "requestId" | "owner">;

export const EVERYTHING: Unwanted = { type: pb.LockType.UNSPECIFIED, ids: [], recursive: false };
/** The longest timeout that a request can carry. A longer one is sent as no timeout. */
export const MAX_TIMEOUT_MS = 2 ** 31 - 1;
const RETRY_DELAY_MS = 100;

/** Sends one view's lock requests. Every release finishes before the view's next lock request or commit is sent. */
export class Requests {
  /** The functions that cancel the lock requests in progress. */
  readonly waiting = new Set<(reason: OrreryError) => void>();
  /** Whether a request got no response, and so may still be granted. */
  inDoubt = false;
  private readonly releases = new Set<Promise<unknown>>();

  constructor(
    private readonly client: RepositoryClient,
    private readonly cache: LockCache,
  ) {}

  /** Waits for the releases in progress. Returns undefined if there are none. */
  settled(signal?: AbortSignal): Promise<unknown> | undefined {
    return this.releases.size > 0 ? abortable(Promise.allSettled(this.releases), signal) : undefined;
  }

  /** Returns the position of the grant. A cancelled request is withdrawn, or undone if it was granted first. */
  async lock(wanted: Wanted, signal: AbortSignal | undefined): Promise<number> {
    if (this.releases.size > 0) await this.settled(signal);
    if (signal?.aborted) throw abortError(signal);
    const requestId = randomUUID();
    const wait = { deadline: performance.now() + wanted.timeoutMs };
    const answer = this.send({ requestId, owner: this.cache.owner, ...wanted }, wait);
    return new Promise((resolve, reject) => {
      const end = (): void => {
        this.waiting.delete(giveUp);
        signal?.removeEventListener("abort", abort);
      };
      const giveUp = (reason: OrreryError): void => {
        end();
        wait.deadline = 0;
        this.inBackground(this.withdraw(requestId, answer, wanted));
        reject(reason);
      };
      const abort = (): void => giveUp(abortError(signal));
      this.waiting.add(giveUp);
      signal?.addEventListener("abort", abort);
      answer.finally(end).then(resolve, reject);
    });
  }

  /** Releases locks. Aborting the signal ends the wait, but not the release. */
  async unlock({ type, ids, recursive }: Unwanted, signal?: AbortSignal): Promise<void> {
    if (signal?.aborted) throw abortError(signal);
    const value = { requestId: randomUUID(), owner: this.cache.owner, type, ids, recursive };
    const answer = this.client.attached({ $case: "unlock", value });
    this.inBackground(answer);
    await abortable(answer, signal);
  }

  /** Tracks a release that nobody awaits. If it fails, the cache still shows the locks that are held. */
  inBackground(release: Promise<unknown>): void {
    const done = (): boolean => this.releases.delete(release);
    this.releases.add(release);
    release.then(done, done);
  }

  /** Releases a view's locks. It retries while the session is open, since the session's lease would keep them alive. */
  async closeView({ session, view }: pb.LockOwner): Promise<void> {
    for (;;) {
      try {
        return void (await this.client.append(lockMethods.closeViews, { session, view }));
      } catch (error) {
        if (!hasCode(error, "UNAVAILABLE")) return;
        await sleep(RETRY_DELAY_MS, undefined, { ref: false });
      }
    }
  }

  private async send(request: pb.LockRequest, wait: { deadline: number }): Promise<number> {
    const value: pb.LockRequest = {
      ...request,
      // The timeout is computed each time the request is sent, so a lost connection does not restart the wait.
      get timeoutMs() {
        const left = Math.max(0, Math.ceil(wait.deadline - performance.now()));
        return left > MAX_TIMEOUT_MS ? -1 : left;
      },
    };
    for (;;) {
      try {
        const answer = await this.client.attached({ $case: "lock", value });
        if (answer?.$case === "lock") return answer.value.position;
        throw new OrreryError("INTERNAL", "The server's answer is not one to Lock. Check the server's version.");
      } catch (cause) {
        if (!hasCode(cause, "UNAVAILABLE")) throw cause;
        if (value.timeoutMs === 0) {
          this.inDoubt = true;
          const message = `The locks may or may not be granted: view.locks.held will tell. ${cause.message}`;
          throw new OrreryError("OUTCOME_UNKNOWN", message, { cause });
        }
        await sleep(RETRY_DELAY_MS);
      }
    }
  }

  private async withdraw(requestId: string, answer: Promise<number>, wanted: Wanted): Promise<void> {
    const outcome = answer.then(
      () => "granted",
      () => "refused",
    );
    // The withdrawal is a separate call and may arrive before the request, so it is repeated until the request ends.
    do await this.client.ask(lockMethods.withdrawLock, { requestId }).catch(() => undefined);
    while (!(await Promise.race([outcome, sleep(RETRY_DELAY_MS, undefined, { ref: false })])));
    if ((await outcome) === "granted") await this.unlock(wanted);
  }
}

export function abortable<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(abortError(signal));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    promise.finally(() => signal.removeEventListener("abort", abort)).then(resolve, reject);
  });
}
