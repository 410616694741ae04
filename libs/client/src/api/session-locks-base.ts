import { lockMethods, OrreryError, type pb } from "@orrery/protocol";
import { branchPathOf, linkOf } from "../session/session-state.js";
import { newId } from "../support/ids.js";
import { openTransactionAt, openViewAt } from "./opening.js";
import type { Session } from "./session.js";
import type { CallOptions } from "../objects/nodes.js";
import type { Transaction } from "./transaction-base.js";
import type { View } from "./view-base.js";
import { Lease } from "../session/lease.js";
import { contentsOf } from "../features/locks/view-locks.js";

export interface LockArea {
  readonly id: string;
  readonly user: string;
  readonly branch: string;
  /** Null: at the head. */
  readonly position: number | null;
  /** Whether it is that of a read-only view, and not of a transaction. */
  readonly readOnly: boolean;
  /** Whether a view has it open. */
  readonly open: boolean;
  /** How many locks it has. */
  readonly locks: number;
}

/** The repository's durable lock areas. */
export class SessionLocks {
  /** @internal */
  constructor(private readonly session: Session) {}

  /** A read-only view at the area's point, with its locks. */
  openView(area: string, options: CallOptions = {}): Promise<View> {
    return this.open(area, true, options, (point) => openViewAt(this.session, point, options));
  }

  /** A transaction on the area's branch, with its locks. Its commits free them, unless `autoRelease` is false. */
  async openTransaction(
    area: string,
    { autoRelease = true, ...options }: CallOptions & { autoRelease?: boolean; conflicts?: "feature" | "object" } = {},
  ): Promise<Transaction> {
    const tx = await this.open(area, false, options, (point) => openTransactionAt(this.session, point, options));
    tx.locks.autoRelease = autoRelease;
    return tx;
  }

  /** The same, with the uncommitted changes that `save` wrote to a file. They must be for the area's branch. */
  async restoreTransaction(
    area: string,
    file: string,
    { autoRelease = true, ...options }: CallOptions & { autoRelease?: boolean } = {},
  ): Promise<Transaction> {
    const tx = await this.open(area, false, options, async ({ branch }) => {
      const restored = await this.session.restoreTransaction(file, options);
      const [saved, locked] = [restored.branch, branchPathOf(this.session, branch)];
      if (saved === locked) return restored;
      await restored.close();
      const message = `${file} was saved on ${saved}, and the lock area ${area} is on ${locked}. Restore it without the area.`;
      throw new OrreryError("INVALID_ARGUMENT", message);
    });
    tx.locks.autoRelease = autoRelease;
    return tx;
  }

  /** Of one user, or of all. */
  async areas({ user = "", signal }: CallOptions & { readonly user?: string } = {}): Promise<LockArea[]> {
    const client = linkOf(this.session);
    const responses = await client.readAll(lockMethods.listAreas, { user }, signal);
    // The session may not have heard of their branches yet.
    if (responses.some(({ position }) => position > this.session.position)) await client.head(signal);
    return responses.flatMap(({ areas }) =>
      areas.map(({ holder, locks }) => ({
        id: holder?.owner?.area ?? "",
        user: holder?.user ?? "",
        branch: branchPathOf(this.session, holder?.point?.branch ?? 0),
        position: holder?.point?.position || null,
        readOnly: holder?.readOnly ?? false,
        open: Boolean(holder?.owner?.session),
        locks,
      })),
    );
  }

  /** Frees its locks. Only an administrator can delete another user's area, or one that is open. */
  async deleteArea(area: string, options: CallOptions = {}): Promise<void> {
    const request = { owner: { session: "", view: "", area }, keepLocks: false };
    await linkOf(this.session).append(lockMethods.deleteArea, request, options.signal);
  }

  private async open<V extends View>(
    area: string,
    readOnly: boolean,
    { signal }: CallOptions,
    openAt: (point: pb.Point) => Promise<V>,
  ): Promise<V> {
    const client = linkOf(this.session);
    const owner = { session: Lease.of(client).session, view: newId(), area };
    let view: V | undefined;
    try {
      const { holder } = await client.append(lockMethods.openArea, { owner, readOnly }, signal);
      view = await openAt(holder?.point ?? { branch: 0, position: 0 });
      await contentsOf(view.locks).locks.cache.adopt(owner, signal);
      return view;
    } catch (error) {
      // The area must not stay reserved for a view that nobody has.
      if (view) await view.close();
      else client.append(lockMethods.closeViews, { session: owner.session, view: owner.view }).catch(() => undefined);
      throw error;
    }
  }
}
