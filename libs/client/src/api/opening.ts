import { OrreryError, type pb } from "@orrery/protocol";
import { planRestoration, restoreEdits } from "../features/saving/restoring.js";
import { findPoint, refuseTime, type PointOptions } from "../session/points.js";
import type { SessionState } from "../session/session-state.js";
import type { ViewOptions } from "../sync/options.js";
import type { ViewEvents } from "../sync/view-events.js";
import type { CallOptions } from "../transport/call-options.js";
import type { TransactionBase } from "./transaction-base.js";
import type { ViewBase } from "./view-base.js";
import { ViewCore } from "./view-core.js";
import type { OwnerTypes } from "./view-owners.js";

type Settings = CallOptions & Partial<ViewOptions>;

/** The point at which to open a view, and the view's initial options. */
export interface OpenViewOptions extends Settings, PointOptions {}

/** The branch on which to open a transaction, and the transaction's initial options. */
export interface OpenTransactionOptions extends Settings, Pick<PointOptions, "branch"> {
  /**
   * With `"feature"`, the default, remote changes are combined with local edits feature by feature. With `"object"`,
   * any remote change to an object that has local edits is a conflict.
   */
  readonly conflicts?: "feature" | "object";
}

/** The options of `session.restoreTransaction`. */
export interface RestoreOptions extends Omit<OpenTransactionOptions, "branch" | "conflicts"> {
  /**
   * The branch to restore the changes on. By default it is the one that they were saved on or, if that has been deleted,
   * the one that has its path now.
   */
  readonly branch?: string | undefined;
}

export type AnyView = ViewBase<ViewEvents, OwnerTypes>;
export type AnyTransaction = TransactionBase<OwnerTypes>;

/** Makes the public object for a view that has been opened. */
export interface ViewFactory<V, T> {
  view(core: ViewCore): V;
  transaction(core: ViewCore): T;
}

/** Opens the views and transactions of one session. `V` and `T` are their public types. */
export class ViewOpener<V extends AnyView, T extends AnyTransaction> {
  constructor(
    private readonly session: SessionState,
    private readonly factory: ViewFactory<V, T>,
  ) {}

  async openView(options: OpenViewOptions): Promise<V> {
    return this.viewAt(await findPoint(this.session, options, options.signal), options);
  }

  async openTransaction(options: OpenTransactionOptions): Promise<T> {
    return this.transactionAt(await findPoint(this.session, options, options.signal), options);
  }

  /** Opens a view at a point. Position 0 means the head, as far as the session has received it. */
  viewAt(point: pb.Point, options: Settings): V {
    return this.factory.view(ViewCore.open(this.session, point, "read", options));
  }

  transactionAt(point: pb.Point, options: Omit<OpenTransactionOptions, "branch">): T {
    const mode = options.conflicts ?? "feature";
    return this.factory.transaction(ViewCore.open(this.session, refuseTime(point), mode, options));
  }

  async restoreTransaction(file: string, options: RestoreOptions): Promise<T> {
    const { branch, ...settings } = options;
    const { signal, passiveUpdates = true } = options;
    const plan = await planRestoration(this.session, file, branch, signal);
    const mode = plan.request.perObjectConflicts ? "object" : "feature";
    const core = ViewCore.openBehind(this.session, plan.base, mode, { ...settings, passiveUpdates: false });
    try {
      const transaction = this.factory.transaction(core);
      transaction.comment = await restoreEdits(core, plan, signal);
      await core.setOptions({ passiveUpdates }, signal);
      return transaction;
    } catch (error) {
      core.close(OrreryError.from(error));
      throw error;
    }
  }
}
