import { lockMethods, OrreryError, type pb } from "@orrery/protocol";
import { listAreas, type LockArea } from "../features/locks/areas.js";
import type { SessionState } from "../session/session-state.js";
import { newId } from "../support/ids.js";
import type { CallOptions } from "../transport/call-options.js";
import type { AnyTransaction, AnyView, ViewOpener } from "./opening.js";

/** The repository's durable lock areas. */
export class SessionLocksBase<V extends AnyView, T extends AnyTransaction> {
  /** @internal */
  constructor(
    private readonly session: SessionState,
    private readonly opener: ViewOpener<V, T>,
  ) {}

  /** A read-only view at the area's point, with its locks. */
  openView(area: string, options: CallOptions = {}): Promise<V> {
    return this.open(area, true, options, async (point) => {
      await this.session.requireClient().head(options.signal);
      return this.opener.viewAt(point, options);
    });
  }

  /** A transaction on the area's branch, with its locks. Its commits free them, unless `autoRelease` is false. */
  async openTransaction(
    area: string,
    { autoRelease = true, ...options }: CallOptions & { autoRelease?: boolean; conflicts?: "feature" | "object" } = {},
  ): Promise<T> {
    const tx = await this.open(area, false, options, async (point) => {
      await this.session.requireClient().head(options.signal);
      return this.opener.transactionAt(point, options);
    });
    tx.locks.autoRelease = autoRelease;
    return tx;
  }

  /** The same, with the uncommitted changes that `save` wrote to a file. They must be for the area's branch. */
  async restoreTransaction(
    area: string,
    file: string,
    { autoRelease = true, ...options }: CallOptions & { autoRelease?: boolean } = {},
  ): Promise<T> {
    const tx = await this.open(area, false, options, async ({ branch }) => {
      const restored = await this.opener.restoreTransaction(file, options);
      const [saved, locked] = [restored.branch, this.session.branches.pathOf(branch)];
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
    return listAreas(this.session, user, signal);
  }

  /** Frees its locks. Only an administrator can delete another user's area, or one that is open. */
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
      // The area must not stay reserved for a view that nobody has.
      if (view) await view.close();
      else client.append(lockMethods.closeViews, { session: owner.session, view: owner.view }).catch(() => undefined);
      throw error;
    }
  }
}
