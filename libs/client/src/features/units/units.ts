import { RESOURCE_CLASS, ROOT_ID } from "@orrery/model";
import { hasCode, OrreryError, queryMethods, type pb } from "@orrery/protocol";
import type { EditableView } from "../../edits/state/editable-view.js";
import { handleOf, type Handle } from "../../objects/handle.js";
import { instanceOf } from "../../objects/instance.js";
import { subtreeOf } from "../../objects/subtrees.js";
import { complete, isHeld } from "../../sync/loading.js";
import type { CallOptions } from "../../transport/call-options.js";
import { committedHandle, ownHandle } from "../queries/own.js";
import { partOf, Unit, type UnitRoot } from "./unit.js";

/**
 * Manages units, and is available as `view.units`. A unit is an object or a resource with all of its contents. It is
 * recorded in the repository, so that any session can open it as a whole.
 */
export class Units {
  private readonly byRoot = new Map<Handle, Unit>();

  /** @internal */
  constructor(private readonly view: EditableView) {
    view.participants.add({
      loaded: (resource, signal) => this.openAutomatically(resource, signal),
      unloading: (root) => this.release(root),
    });
    view.listeners.on("received", ({ body }) => {
      const change = body?.$case === "unitChanged" ? body.value.change : undefined;
      const root = change?.$case === "deleted" ? view.objects.find(change.value) : undefined;
      if (root) this.byRoot.delete(root);
    });
  }

  /** The units that are open in this view. */
  get opened(): Unit[] {
    for (const unit of this.byRoot.values()) if (unit.closed) unit.close();
    return [...this.byRoot.values()];
  }

  /** Returns the roots of all units, without loading their contents. */
  async list(options: CallOptions = {}): Promise<UnitRoot[]> {
    return this.load((await this.ask("", options)).roots, options);
  }

  /** Returns the root of the unit that contains an object in the committed state, or null if there is none. */
  async rootOf(object: UnitRoot, options: CallOptions = {}): Promise<UnitRoot | null> {
    const { roots } = await this.ask(ownHandle(this.view, object).id, options);
    return (await this.load(roots, options))[0] ?? null;
  }

  /**
   * Records a unit in the repository immediately, without a commit. Units cannot be nested.
   *
   * @throws `ALREADY_EXISTS` if the unit exists.
   * @throws `INVALID_ARGUMENT` if the root has not been committed.
   */
  async create(root: UnitRoot, { signal }: CallOptions = {}): Promise<void> {
    const { view } = this;
    const request = { root: committedHandle(view, root).id, branch: view.timeline.branch };
    await view.session.client.append(queryMethods.createUnit, request, signal);
  }

  /**
   * Creates a unit as `create` does, and opens it.
   *
   * @throws `ALREADY_EXISTS` if the unit exists.
   */
  async createAndOpen(root: UnitRoot, options: CallOptions = {}): Promise<Unit> {
    await this.create(root, options);
    const handle = ownHandle(this.view, root);
    await complete(this.view, [handle], Infinity, options.signal);
    return this.hold(handle);
  }

  /**
   * Loads a whole unit, and keeps it loaded and up to date until it is closed.
   *
   * @throws `NOT_FOUND` if the object is not the root of a unit, and `create` is not set.
   * @example
   * ```ts
   * using unit = await view.units.open(library, { create: true });
   * ```
   */
  async open(
    root: UnitRoot,
    options: CallOptions & {
      /** Whether to create the unit if it does not exist. The default is false. */
      readonly create?: boolean;
    } = {},
  ): Promise<Unit> {
    const handle = committedHandle(this.view, root);
    // The two requests run concurrently, so that opening takes one round trip.
    const refused = new AbortController();
    const signal = AbortSignal.any([refused.signal, ...(options.signal ? [options.signal] : [])]);
    try {
      await Promise.all([this.require(handle, options), complete(this.view, [handle], Infinity, signal)]);
    } finally {
      refused.abort();
    }
    return this.hold(handle);
  }

  /** Deletes a unit's record from the repository, for every session. Its objects are not deleted. */
  async delete(root: UnitRoot, { signal }: CallOptions = {}): Promise<void> {
    const handle = ownHandle(this.view, root);
    await this.view.session.client.append(queryMethods.deleteUnit, { root: handle.id }, signal);
  }

  /** Returns whether the repository rejects a commit that moves an object out of its unit. */
  async checksMoves(options: CallOptions = {}): Promise<boolean> {
    return (await this.ask(ROOT_ID, options)).checkMoves;
  }

  /** Sets whether the repository rejects a commit that moves an object out of its unit. */
  async setMoveChecking(checkMoves: boolean, { signal }: CallOptions = {}): Promise<void> {
    this.view.requireOpen();
    await this.view.session.client.append(queryMethods.setMoveChecking, { checkMoves }, signal);
  }

  private async require(root: Handle, options: CallOptions & { readonly create?: boolean }): Promise<void> {
    if ((await this.ask(root.id, options)).roots.includes(root.id)) return;
    if (!options.create) {
      throw new OrreryError("NOT_FOUND", `${root.toString()} is not the root of a unit. Open it with create: true.`);
    }
    try {
      await this.create(instanceOf(root), options);
    } catch (error) {
      if (!hasCode(error, "ALREADY_EXISTS")) throw error;
    }
  }

  private hold(root: Handle): Unit {
    root.read();
    const unit = this.byRoot.get(root) ?? new Unit(root, this.byRoot);
    this.byRoot.set(root, unit);
    return unit;
  }

  private async openAutomatically(resource: Handle, signal: AbortSignal | undefined): Promise<void> {
    if (!this.view.options.automaticUnits || !resource.base || this.byRoot.has(resource)) return;
    if ((await this.ask(resource.id, { signal })).roots.includes(resource.id)) this.hold(resource);
  }

  private release(root: Handle): void {
    const automatic = this.view.options.automaticUnits && root.class === RESOURCE_CLASS;
    const roots = new Set(this.opened.map((unit) => handleOf(unit.root)).filter((x) => !automatic || x !== root));
    for (const handle of roots.size > 0 ? subtreeOf(root) : []) {
      const held = [...partOf(handle)].find((above) => roots.has(above));
      if (!held) continue;
      const message = `${handle.toString()} is in the open unit of ${held.toString()}. Close the unit, then unload it.`;
      throw new OrreryError("FAILED_PRECONDITION", message);
    }
    this.byRoot.delete(root);
  }

  private async load(ids: string[], { signal }: CallOptions): Promise<UnitRoot[]> {
    const roots = ids.map(this.view.objects.resolve);
    await complete(this.view, roots, 0, signal);
    return roots.filter(isHeld).map(instanceOf);
  }

  private ask(object: string, { signal }: CallOptions): Promise<pb.ListUnitsResponse> {
    const { view } = this;
    view.requireOpen();
    return view.session.client.ask(queryMethods.listUnits, { point: view.timeline.point, object }, signal);
  }
}
