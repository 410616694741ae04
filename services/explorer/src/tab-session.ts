import { randomUUID } from "node:crypto";
import { EventEmitter, once } from "node:events";
import type { Session, Transaction, View } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import type { LostLock, Place, Status } from "./api.js";
import { describeLoss } from "./reading/locks.js";

const MAX_VIEWS = 4;
const MAX_LOSSES = 3;
const WATCH_MS = 20_000;
const CATCH_UP_MS = 5000;

/**
 * Holds what one browser tab has open: an SDK session, views of the points that it shows, and a transaction once it
 * edits. The HTTP API calls its id `workspace`.
 */
export class TabSession {
  readonly id = randomUUID();
  version = 1;
  /** The position of the last change of access rights. What was read before it must not be shown again. */
  rightsChangedAt = 0;
  /** The newest losses that the user has not dismissed. */
  lostLocks: LostLock[] = [];
  private current: Transaction | undefined;
  private ended = false;
  /** The most recently used view is the last. */
  private readonly views = new Map<string, Promise<View>>();
  private readonly changes = new EventEmitter().setMaxListeners(0);
  private readonly memos = new Map<string, { key: string; value: Promise<unknown> }>();
  private turn: Promise<unknown> = Promise.resolve();

  constructor(readonly session: Session) {
    void this.follow();
  }

  get closed(): boolean {
    return this.ended || this.session.closed;
  }

  get transaction(): Transaction | undefined {
    return this.current;
  }

  /** This throws once the session is closed. If the page were told that there are no edits, it would drop its draft. */
  get status(): Status {
    if (this.closed) throw new OrreryError("CLOSED", "The session has ended. Try again.");
    const { version, lostLocks, transaction: tx } = this;
    const { position } = this.session;
    if (!tx || !(tx.dirty || tx.hasConflict)) return { version, position, lostLocks, edits: null };
    const count = tx.newObjects.length + tx.changedObjects.length + tx.deletedObjects.length;
    return { version, position, lostLocks, edits: { branch: tx.branch, count, conflicts: tx.conflicts.length } };
  }

  async viewAt({ branch, at }: Place): Promise<View> {
    if (at === undefined && this.transaction?.branch === branch) return this.transaction;
    // A tag or a branch in `at` may come to mean another point.
    const key = JSON.stringify([branch, at, /^\d*$/.test(at ?? "") || this.version]);
    const opening = this.views.get(key) ?? this.session.openView({ branch, at });
    this.views.delete(key);
    this.views.set(key, opening);
    for (const [old, view] of [...this.views].slice(0, -MAX_VIEWS)) {
      this.views.delete(old);
      view.then((opened) => opened.close()).catch(() => undefined);
    }
    const view = await opening.catch((error: unknown) => {
      this.views.delete(key);
      throw error;
    });
    if (!view.closed) return view;
    this.views.delete(key);
    return this.viewAt({ branch, at });
  }

  async transactionOn(branch: string): Promise<Transaction> {
    const { transaction } = this;
    if (transaction?.branch === branch) return transaction;
    if (transaction && (transaction.dirty || transaction.locks.held.length > 0)) {
      const advice = transaction.dirty ? "uncommitted edits. Commit or discard them" : "locks. Release them";
      throw new OrreryError("FAILED_PRECONDITION", `On ${transaction.branch} you have ${advice} first.`);
    }
    this.current = undefined;
    await transaction?.close();
    return this.adopt(await this.session.openTransaction({ branch }));
  }

  adopt(transaction: Transaction): Transaction {
    this.current = transaction;
    transaction.on("conflict", () => this.changed());
    transaction.locks.on("lost", (lost) => {
      void this.write(async () => {
        this.lostLocks = [...this.lostLocks, await describeLoss(transaction, lost)].slice(-MAX_LOSSES);
      });
    });
    transaction.on("close", () => this.current === transaction && void this.end());
    return transaction;
  }

  /** Runs changes one after another. */
  write<T>(change: () => Promise<T>): Promise<T> {
    const done = this.turn.then(change).finally(() => this.changed());
    this.turn = done.catch(() => undefined);
    return done;
  }

  /** Keeps the last value of a topic for as long as the same key is asked for. A failure is not kept. */
  memo<T>(topic: string, key: string, make: () => Promise<T>): Promise<T> {
    const known = this.memos.get(topic);
    if (known?.key === key) return known.value as Promise<T>;
    const value = make();
    this.memos.set(topic, { key, value });
    value.catch(() => this.memos.get(topic)?.value === value && this.memos.delete(topic));
    return value;
  }

  /** Resolves when the version differs from the given one, or after `WATCH_MS`. */
  async waitForChange(version: number, signal: AbortSignal): Promise<void> {
    if (version !== this.version) return;
    const timer = setTimeout(() => this.changes.emit("change"), WATCH_MS);
    await once(this.changes, "change", { signal }).finally(() => clearTimeout(timer));
  }

  private changed(): void {
    this.version++;
    this.changes.emit("change");
  }

  private async follow(): Promise<void> {
    let heard = this.session.position;
    try {
      for await (const { kind, position } of this.session.events({ idsOnly: true, progress: true })) {
        if (kind === "security") this.rightsChangedAt = position;
        if (position <= heard) continue;
        heard = position;
        const views = [Promise.resolve(this.transaction), ...this.views.values()];
        const catchUp = (view?: View): unknown =>
          view?.historical || view?.waitFor(position, { timeoutMs: CATCH_UP_MS });
        await Promise.allSettled(views.map((view) => view.then(catchUp)));
        this.changed();
      }
    } catch {
      await this.end();
    }
  }

  /** Closes the session. The page then opens another from its draft, and is told the reason if that fails too. */
  private async end(): Promise<void> {
    this.current = undefined;
    this.ended = true;
    await this.session.close().catch(() => undefined);
    this.changed();
  }
}
