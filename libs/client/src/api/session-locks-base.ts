import { lockMethods, OrreryError, type pb } from "@orrery/protocol";
import { listAreas, type LockArea } from "../features/locks/areas.js";
import type { SessionState } from "../session/session-state.js";
import { newId } from "../support/ids.js";
import type { CallOptions } from "../transport/call-options.js";
import type { AnyTransaction, AnyView, ViewOpener } from "./opening.js";

/** The implementation of `SessionLocks`. `V` and `T` are the public types of views and transactions. */
export class SessionLocksBase<V extends AnyView, T extends AnyTransaction> {
  /** @internal */
  constructor(
    private readonly session: SessionState,
    private readonly opener: ViewOpener<V, T>,
  ) {}

  /**
   * Opens a read-only view at a lock area's point. The view holds the area's locks. The area must have been created by
   * a read-only view, and must not be open in another view.
   *
   * @throws `NOT_FOUND` if there is no such area.
   */
  openView(area: string, options: CallOptions = {}): Promise<V> {
    return this.open(area, true, options, async (point) => {
      await this.session.requireClient().head(options.signal);
      return this.opener.viewAt(point, options);
    });
  }

  /**
   * Opens a transaction on a lock area's branch. The transaction holds the area's locks. The area must have been
   * created by a transaction, and must not be open in another view.
   *
   * @throws `NOT_FOUND` if there is no such area.
   */
  async openTransaction(
    area: string,
    {
      autoRelease = true,
      ...options
    }: CallOptions & {
      /** Whether a commit or a full rollback releases the locks. The default is true. */
      autoRelease?: boolean;
      /** Whether conflicts are detected for each feature, which is the default, or for whole objects. */
      conflicts?: "feature" | "object";
    } = {},
  ): Promise<T> {
    const tx = await this.open(area, false, options, async (point) => {
      await this.session.requireClient().head(options.signal);
      return this.opener.transactionAt(point, options);
    });
    tx.locks.autoRelease = autoRelease;
    return tx;
  }

  /**
   * Opens a transaction that holds a lock area's locks, and restores the changes that `save` wrote to a file.
   *
   * @throws `NOT_FOUND` if there is no such area or file.
   * @throws `INVALID_ARGUMENT` if the changes were saved on another branch than the area's.
   */
  async restoreTransaction(
    area: string,
    file: string,
    {
      autoRelease = true,
      ...options
    }: CallOptions & {
      /** Whether a commit or a full rollback releases the locks. The default is true. */
      autoRelease?: boolean;
    } = {},
  ): Promise<T> {
    const tx = await this.open(area, false, options, async ({ branch }) => {
      const restored = await this.opener.restoreTransaction(file, options);
      const saved = restored.branch;
      const locked = this.session.branches.pathOf(branch);
      if (saved === locked) return restored;
      await restored.close();
      const message = `${file} was saved on ${saved}, and the lock area ${area} is on ${locked}. Restore it without the area.`;
      throw new OrreryError("INVALID_ARGUMENT", message);
    });
    tx.locks.autoRelease = autoRelease;
    return tx;
  }

  /** Lists the lock areas on all branches. */
  async areas({
    user = "",
    signal,
  }: CallOptions & {
    /** Restricts the list to this user's areas. */
    readonly user?: string;
  } = {}): Promise<LockArea[]> {
    return listAreas(this.session, user, signal);
  }

  /**
   * Deletes a lock area and releases its locks. Only an administrator can delete another user's area, or an area that
   * is open in a view.
   *
   * @throws `NOT_FOUND` if there is no such area.
   */
  async deleteArea(area: string, options: CallOptions = {}): Promise<void> {
    const request = { owner: { session: "", view: "", area }, keepLocks: false };
    await this.session.requireClient().append(lockMethods.deleteArea, request, options.signal);
  }

  private async open<Opened extends V | T>(
    area: string,
    readOnly: boolean,
    { signal }: CallOptions,
    openAt: (point: pb.Point) => Promise<Opened>,
  ): Promise<Opened> {
    const client = this.session.requireClient();
    const owner = { session: this.session.lease.session, view: newId(), area };
    let view: Opened | undefined;
    try {
      const { holder } = await client.append(lockMethods.openArea, { owner, readOnly }, signal);
      view = await openAt(holder?.point ?? { branch: 0, position: 0 });
      await view.locks.adoptArea(owner, signal);
      return view;
    } catch (error) {
      // The area must not stay reserved for a view that the caller never receives.
      if (view) await view.close();
      else client.append(lockMethods.closeViews, { session: owner.session, view: owner.view }).catch(() => undefined);
      throw error;
    }
  }
}
