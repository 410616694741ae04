import { setTimeout as sleep } from "node:timers/promises";
import { lockLost } from "@orrery/locks";
import { hasCode, lockMethods, OrreryError, type pb } from "@orrery/protocol";
import type { EditableView, SendOptions } from "../../edits/state/editable-view.js";
import type { Handle } from "../../objects/handle.js";
import { LockCache } from "./lock-cache.js";
import { NewLocks } from "./new-locks.js";
import { abortable, EVERYTHING, MAX_TIMEOUT_MS, Requests } from "./requests.js";
import { checkedTimeout } from "./types.js";

/** How long closing waits for an unreachable server. After that, the locks are released when the lease expires. */
const CLOSING_MS = 2000;

/** Holds the locks of one view, and updates them when the view commits, rolls back or closes. */
export class LockHolder {
  readonly cache: LockCache;
  readonly requests: Requests;
  readonly newLocks = new NewLocks();
  /** The objects that are exempt from `autoRelease`. The value says whether their descendants are exempt too. */
  readonly exemptions = new Map<Handle, boolean>();
  autoRelease = true;
  private committing = new Set<string>();
  private leaving: Promise<void> | undefined;

  constructor(private readonly view: EditableView) {
    this.cache = new LockCache(view);
    this.requests = new Requests(view.session.client, this.cache);
    this.cache.listeners.on("areaClosed", () => void this.reopenArea());
    view.listeners.on("close", () => void this.leave());
    view.participants.add({
      prepare: (request, handles, signal) => {
        const settled = this.requests.settled(signal);
        const addTerms = (): void => {
          request.locks = this.termsFor(handles);
        };
        return settled ? settled.then(addTerms) : addTerms();
      },
      send: (send, options) => this.send(send, options),
      committed: () => this.newLocks.free(({ handle }) => this.committing.has(handle.id) || this.releases(handle)),
      rolledBack: () => this.rolledBack(),
      switching: () => this.refuseSwitch(),
      closing: () => this.closing(),
    });
  }

  /** Sends a commit, and sends it again whenever a blocking lock is released within the lock timeout. */
  private async send(
    send: () => Promise<pb.CommitResponse>,
    { lockTimeoutMs = 0, signal }: SendOptions,
  ): Promise<pb.CommitResponse> {
    if (checkedTimeout(lockTimeoutMs) === 0) return this.sendOnce(send);
    const freed = new Set<string | undefined>();
    let overdue = false;
    let wake = (): void => undefined;
    const giveUp = (): void => {
      overdue = true;
      wake();
    };
    const timer = lockTimeoutMs > MAX_TIMEOUT_MS ? undefined : setTimeout(giveUp, lockTimeoutMs);
    const stops = [
      this.view.listeners.on("close", giveUp),
      this.cache.listeners.on("change", ({ kind, ids }) => {
        if (kind === "unlocked") for (const id of ids) freed.add(id);
        wake();
      }),
    ];
    try {
      for (; ; freed.clear()) {
        try {
          return await this.sendOnce(send);
        } catch (error) {
          if (!hasCode(error, "LOCKED")) throw error;
          while (!error.problems.some(({ object }) => freed.has(object))) {
            this.view.requireOpen();
            if (overdue) throw error;
            await abortable(
              new Promise<void>((resolve) => {
                wake = resolve;
              }),
              signal,
            );
          }
          if (overdue) throw error;
        }
      }
    } finally {
      clearTimeout(timer);
      for (const stop of stops) stop();
    }
  }

  private async closing(): Promise<void> {
    await Promise.race([this.leave(), sleep(CLOSING_MS, undefined, { ref: false })]);
  }

  private async sendOnce(send: () => Promise<pb.CommitResponse>): Promise<pb.CommitResponse> {
    const { session } = this.view;
    const catchUp = (): Promise<unknown> => session.client.head().catch(() => undefined);
    try {
      const response = await send();
      if (response.lastPosition > session.position) await catchUp();
      return response;
    } catch (error) {
      if (!hasCode(error, "LOCK_LOST")) throw error;
      // This error reports the loss, so the corresponding event must not fail the next commit too.
      await catchUp();
      throw this.cache.lost.size > 0 ? this.reportLoss() : error;
    }
  }

  /** Returns the error for the locks that were lost, which then count as reported. */
  private reportLoss(): Error {
    const { lost, lastLoss } = this.cache;
    lost.clear();
    return lockLost((lastLoss?.reason === "broken" && lastLoss.user) || undefined);
  }

  private termsFor(handles: Iterable<Handle>): pb.LockTerms | undefined {
    const { own, lost, owner } = this.cache;
    if (lost.size > 0) throw this.reportLoss();
    const created = this.newLocks.termsFor(handles);
    this.committing = new Set(created.flatMap(({ ids }) => ids));
    if (own.byId.size === 0 && created.length === 0 && this.requests.waiting.size === 0) return undefined;
    const exempt = (trees: boolean): string[] =>
      [...this.exemptions].flatMap(([{ id }, recursive]) => (recursive === trees ? [id] : []));
    const heldAt = own.byId.size > 0 ? this.view.session.position : 0;
    return { owner, heldAt, release: this.autoRelease, exempt: exempt(false), exemptTrees: exempt(true), created };
  }

  private releases(handle: Handle): boolean {
    const exempt = this.exemptions.has(handle) || [...handle.lineage()].some((above) => this.exemptions.get(above));
    return this.autoRelease !== exempt;
  }

  private rolledBack(): void {
    this.newLocks.free(() => true);
    if (!this.autoRelease) return;
    this.cache.lost.clear();
    if (this.cache.own.byId.size > 0) this.requests.inBackground(this.requests.unlock(EVERYTHING));
  }

  private refuseSwitch(): void {
    if (!this.cache.registered && this.requests.waiting.size === 0) return;
    const message = "A view with locks or a lock area stays where it is. Unlock, disable durability, and then switch.";
    throw new OrreryError("FAILED_PRECONDITION", message);
  }

  /** Reopens the area after the session's lease has expired. The area has kept its locks in the meantime. */
  private async reopenArea(): Promise<void> {
    const { owner } = this.cache;
    const readOnly = this.view.edits.mode === "read";
    const current = (): boolean => !this.leaving && this.cache.owner.view === owner.view;
    if (!current()) return;
    try {
      await this.view.session.client.append(lockMethods.openArea, { owner, readOnly });
      if (!current()) await this.requests.closeView(owner);
    } catch {
      // An area works without being open. If it was deleted or taken over, the cache receives that as an event.
    }
  }

  private leave(): Promise<void> {
    this.leaving ??= this.releaseOnClose();
    return this.leaving;
  }

  private async releaseOnClose(): Promise<void> {
    const reason = new OrreryError("CLOSED", "The view was closed while it waited for locks.");
    for (const giveUp of this.requests.waiting) giveUp(reason);
    const committing = this.view.edits.pending?.request.locks !== undefined;
    await this.requests.settled();
    if (committing || this.requests.inDoubt || this.cache.registered) await this.requests.closeView(this.cache.owner);
  }
}
