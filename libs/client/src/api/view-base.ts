import {
  BINARY_FILE_CLASS,
  FOLDER_CLASS,
  NODE_CLASS,
  RESOURCE_CLASS,
  splitPath,
  TEXT_FILE_CLASS,
  type Metamodel,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { unload } from "../edits/state/unloading.js";
import type { CommitEvent } from "../events/repository-events.js";
import { Diagrams } from "../features/diagrams/diagrams.js";
import { listCommits, type CommitInfo, type HistoryOptions } from "../features/history/commits.js";
import { compare, type CompareOptions, type Difference } from "../features/history/compare.js";
import { switchTo } from "../features/history/switching.js";
import { LockHolder } from "../features/locks/holder.js";
import { ViewLocks } from "../features/locks/view-locks.js";
import { Queries } from "../features/queries/queries.js";
import { uriHandlerOf, type UriHandler } from "../features/resource-sets/uri-handler.js";
import { Units } from "../features/units/units.js";
import { handleOf } from "../objects/handle.js";
import { instanceOf } from "../objects/instance.js";
import type { ModelObject } from "../objects/model-object.js";
import type { BinaryFile, Folder, Node, Resource, TextFile } from "../objects/nodes.js";
import { fixPoint, type PointLike } from "../session/points.js";
import type { Listeners } from "../support/listeners.js";
import { invalidations, waitFor } from "../sync/following.js";
import { complete, getObject, isHeld, loadOnRequest, type LoadOptions, type LookupOptions } from "../sync/loading.js";
import type { ViewOptions, ViewProperties } from "../sync/options.js";
import { findNodes, getNode } from "../sync/paths.js";
import type { ViewEvents } from "../sync/view-events.js";
import type { CallOptions } from "../transport/call-options.js";
import type { ViewCore } from "./view-core.js";
import type { Membership, OwnerTypes, ViewOwners } from "./view-owners.js";

type Loading = LoadOptions & {
  /** This overload always loads. Pass `load: false` to use only what the view has loaded. */
  readonly load?: true;
};

/** The members that `View` and `Transaction` share. */
export class ViewBase<Events extends ViewEvents, Types extends OwnerTypes> implements AsyncDisposable {
  /** Takes and releases this view's locks, and shows those of other views on its branch. */
  readonly locks: ViewLocks;
  /** Searches the repository on the server, at this view's point. */
  readonly query: Queries;
  /** Creates and opens units, which are subtrees that are loaded and kept up to date as a whole. */
  readonly units: Units;
  /** Lists and draws the diagrams that modelling tools have stored, at this view's point. */
  readonly diagrams: Diagrams;
  /** @internal */
  readonly core: ViewCore;
  /** @internal The view's place in a resource set, which that set keeps up to date. */
  membership: Membership<Types> | undefined;
  /** @internal */
  private readonly owners: ViewOwners<Types>;

  /** @internal */
  constructor(core: ViewCore, owners: ViewOwners<Types>) {
    this.core = core;
    this.owners = owners;
    this.locks = new ViewLocks(core, new LockHolder(core));
    this.query = new Queries(core);
    this.units = new Units(core);
    this.diagrams = new Diagrams(core);
  }

  /** The session that opened this view. */
  get session(): Types["session"] {
    return this.owners.session;
  }

  /** The path of the view's branch, such as `MAIN/review`. */
  get branch(): string {
    return this.core.session.branches.pathOf(this.core.timeline.branch);
  }

  /** Whether the view stays at a fixed point instead of following the head. */
  get historical(): boolean {
    return this.core.timeline.historical;
  }

  /** The metamodel, with the package versions that apply at the view's point. */
  get metamodel(): Metamodel {
    return this.core.metamodel;
  }

  /** The view's current options. Change them with `setOptions`. */
  get options(): ViewOptions {
    return this.core.options;
  }

  /** The application's own data about this view, and the properties that have a special meaning. */
  get properties(): ViewProperties {
    return this.core.properties;
  }

  /** The resource set that contains this view. If the view is in none, reading this puts it into a new one. */
  get resourceSet(): Types["resourceSet"] {
    return this.requireMembership().resourceSet;
  }

  /** The view set of this view's `resourceSet`. */
  get viewSet(): Types["resourceSet"]["viewSet"] {
    return this.resourceSet.viewSet;
  }

  /** Finds and deletes this view's nodes by URI. */
  get uriHandler(): UriHandler {
    return uriHandlerOf(this, (uri) => this.requireMembership().reachedPath(uri));
  }

  /** The view provider that supplied this view, or null if the program opened the view itself. */
  get provider(): Types["provider"] | null {
    return this.membership?.supplied?.provider ?? null;
  }

  /** The URI by which its provider knows this view, or null if the program opened the view itself. */
  get uri(): string | null {
    return this.membership?.supplied?.viewUri ?? null;
  }

  /** The position in the log that the view shows. All of the view's objects are at this position. */
  get position(): number {
    return this.core.timeline.position;
  }

  /** Whether the view is applying a remote commit. */
  get invalidating(): boolean {
    return this.core.timeline.applying;
  }

  /** Whether there are uncommitted changes. It is always false for a read-only view. */
  get dirty(): boolean {
    return this.core.edits.dirty;
  }

  /** Whether there is an unresolved conflict. It is always false for a read-only view. */
  get hasConflict(): boolean {
    return [...this.core.objects.touched].some((handle) => handle.conflicts);
  }

  /** Whether the view is closed. A view also closes with its session, and when its branch is deleted. */
  get closed(): boolean {
    return this.core.closed !== undefined;
  }

  /**
   * Loads the object that has an id, with its containers. Its contents are loaded only if a `depth` is given.
   *
   * @throws `NOT_FOUND` if the object does not exist at the view's position.
   */
  getObject(id: string, options?: Loading): Promise<ModelObject>;
  /**
   * Returns this view's instance of an object, given its id or an instance of any view. The result is null for null,
   * for an unattached object, and with `load: false` for an object that is not loaded.
   *
   * @throws `NOT_FOUND` if the object does not exist at the view's position.
   * @throws `INVALID_ARGUMENT` if the instance belongs to another repository.
   */
  getObject(object: string | object | null, options?: LookupOptions): Promise<ModelObject | null>;
  getObject(object: string | object | null, options: LookupOptions = {}): Promise<ModelObject | null> {
    return getObject(this.core, object, options);
  }

  /** Returns objects by id, and loads those that are missing in one request. The map has no entry for an unknown id. */
  async getObjects(ids: Iterable<string>, options: LoadOptions = {}): Promise<Map<string, ModelObject>> {
    this.core.requireOpen();
    const handles = [...ids].map(this.core.objects.resolve);
    await complete(this.core, handles, options.depth ?? 0, options.signal);
    return new Map(handles.filter(isHeld).map((handle) => [handle.id, instanceOf(handle)]));
  }

  /** Returns whether the view has loaded the object that has an id. */
  isRegistered(id: string): boolean {
    this.core.requireOpen();
    return isHeld(this.core.objects.find(id));
  }

  /**
   * Loads a proxy, or the missing contents of an object or a resource, and returns the same instance. It loads the
   * whole subtree unless a `depth` is given.
   */
  async load<T extends object>(object: T, options: LoadOptions = {}): Promise<T> {
    await loadOnRequest(this.core, this.core.own(object), options.depth ?? Infinity, options.signal);
    return object;
  }

  /**
   * Turns a clean object and its contents back into proxies. A resource stays loaded, without its contents.
   *
   * @throws `FAILED_PRECONDITION` if the subtree has uncommitted changes, is being updated, or is part of an open unit.
   */
  unload(object: object): void {
    unload(this.core, this.core.own(object));
  }

  /** Returns whether a node of any kind exists at a path. Uncommitted changes are taken into account. */
  async hasResource(path: string, options: CallOptions = {}): Promise<boolean> {
    const names = splitPath(path);
    return (await findNodes(this.core, names, 0, options.signal)).length > names.length;
  }

  /** Returns the URI by which this view's resource set loads the resource at a path. */
  resourceUri(path: string): string {
    return this.requireMembership().resourceUri(path);
  }

  /** Returns the root folder, `/`, which always exists. */
  getRoot(options: CallOptions = {}): Promise<Folder> {
    return this.getFolder("/", options);
  }

  /**
   * Loads the node of any kind at a path. A resource's contents are loaded only if a `depth` is given.
   *
   * @throws `NOT_FOUND` if nothing exists at the path.
   */
  getNode(path: string, options?: Loading): Promise<Node>;
  /** Returns the node of any kind at a path. With `load: false`, it returns null for a node that is not loaded. */
  getNode(path: string, options: LookupOptions): Promise<Node | null>;
  getNode(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.core, path, NODE_CLASS, 0, options);
  }

  /**
   * Loads the folder at a path.
   *
   * @throws `NOT_FOUND` if nothing exists at the path.
   * @throws `INVALID_ARGUMENT` if the node at the path is of another kind.
   */
  getFolder(path: string, options?: Loading): Promise<Folder>;
  /** Returns the folder at a path. With `load: false`, it returns null for a folder that is not loaded. */
  getFolder(path: string, options: LookupOptions): Promise<Folder | null>;
  getFolder(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.core, path, FOLDER_CLASS, 0, options);
  }

  /**
   * Loads the resource at a path in one request, either completely or to the given `depth`.
   *
   * @throws `NOT_FOUND` if nothing exists at the path.
   * @throws `INVALID_ARGUMENT` if the node at the path is of another kind.
   * @example
   * ```ts
   * const [library] = (await view.getResource("/demo/city.library")).contents;
   * ```
   */
  getResource(path: string, options?: Loading): Promise<Resource>;
  /** Returns the resource at a path. With `load: false`, it returns null for a resource that is not loaded. */
  getResource(path: string, options: LookupOptions): Promise<Resource | null>;
  getResource(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.core, path, RESOURCE_CLASS, Infinity, options);
  }

  /**
   * Loads the text file at a path. Its content is downloaded only when it is read.
   *
   * @throws `NOT_FOUND` if nothing exists at the path.
   * @throws `INVALID_ARGUMENT` if the node at the path is of another kind.
   */
  getTextFile(path: string, options?: Loading): Promise<TextFile>;
  /** Returns the text file at a path. With `load: false`, it returns null for a file that is not loaded. */
  getTextFile(path: string, options: LookupOptions): Promise<TextFile | null>;
  getTextFile(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.core, path, TEXT_FILE_CLASS, 0, options);
  }

  /**
   * Loads the binary file at a path. Its content is downloaded only when it is read.
   *
   * @throws `NOT_FOUND` if nothing exists at the path.
   * @throws `INVALID_ARGUMENT` if the node at the path is of another kind.
   */
  getBinaryFile(path: string, options?: Loading): Promise<BinaryFile>;
  /** Returns the binary file at a path. With `load: false`, it returns null for a file that is not loaded. */
  getBinaryFile(path: string, options: LookupOptions): Promise<BinaryFile | null>;
  getBinaryFile(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.core, path, BINARY_FILE_CLASS, 0, options);
  }

  /**
   * Yields every commit on the view's branch from this call on, each after the view has applied it. The iteration ends
   * when the view is closed.
   *
   * @example
   * ```ts
   * for await (const { user, changed } of view.invalidations()) console.log(user, changed);
   * ```
   */
  invalidations(
    options: CallOptions & {
      /** Whether to omit the deltas of the changes. The default is false. */
      readonly idsOnly?: boolean;
    } = {},
  ): AsyncIterableIterator<CommitEvent> {
    return invalidations(this.core, options);
  }

  /**
   * Waits until the view has reached a position.
   *
   * @returns True when the view has reached the position, or false if the timeout expires first.
   * @throws `FAILED_PRECONDITION` if it would have to wait inside a `sync` block without a timeout.
   */
  waitFor(
    position: number,
    options: CallOptions & {
      /** How long to wait, in milliseconds. By default there is no limit. */
      readonly timeoutMs?: number;
    } = {},
  ): Promise<boolean> {
    return waitFor(this.core, position, options);
  }

  /**
   * Runs a block, holds back remote updates until it ends, and returns its result. Only the block's own commits and
   * locks advance the view. Blocks run one at a time, and can be nested.
   *
   * A commit, merge or switch that was started outside the block waits for the block to end, so the block must not
   * await it.
   */
  sync<T>(block: () => T | Promise<T>, options: CallOptions = {}): Promise<T> {
    return this.core.timeline.sync(block, options.signal);
  }

  /** Applies the commits that the view has missed while passive updates are off. It does nothing while they are on. */
  async refresh(options: CallOptions = {}): Promise<void> {
    this.core.requireOpen();
    if (!this.options.passiveUpdates) await this.core.timeline.reachHead(options.signal);
  }

  /**
   * Changes some of the view's options, with immediate effect. If this turns passive updates on, the promise resolves
   * when the view has caught up.
   */
  setOptions(changes: Partial<ViewOptions>, options: CallOptions = {}): Promise<void> {
    return this.core.setOptions(changes, options.signal);
  }

  /**
   * Moves the view to another branch, time or both, and updates its loaded instances. If the branch or the time is
   * omitted, that part stays the same. `{ at: null }` returns to the head. A transaction can switch only its branch.
   *
   * @returns Whether the point changed.
   * @throws `FAILED_PRECONDITION` if the view has uncommitted changes, locks or a lock area.
   */
  switchTo(point: PointLike, options: CallOptions = {}): Promise<boolean> {
    return switchTo(this.core, point, options.signal);
  }

  /** Returns the changes that lead from a point to this view's point. Uncommitted changes are ignored. */
  async compare(source: PointLike, options: CompareOptions = {}): Promise<Difference> {
    this.core.requireOpen();
    const from = await fixPoint(this.core.session, source, this.branch, options.signal);
    return compare(this.core.session, from, this.core.timeline.point, options);
  }

  /**
   * Lists the commits that led to this view's point, newest first.
   *
   * @param object - An object, a node or an id. Only commits that touched the object, or anything in the node, are
   * listed.
   */
  history(object?: string | object, options: HistoryOptions = {}): AsyncIterableIterator<CommitInfo> {
    this.core.requireOpen();
    const id = typeof object === "object" ? handleOf(object).id : object;
    return listCommits(this.core.session, this.core.timeline.point, id, options);
  }

  /**
   * Adds a listener for one of the view's events.
   *
   * @returns A function that removes the listener.
   */
  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void {
    this.core.requireOpen();
    this.core.prepareFor(name);
    return listenersOf<Events>(this.core).on(name, listener);
  }

  /** Removes a listener that `on` added. */
  off<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): void {
    listenersOf<Events>(this.core).off(name, listener);
  }

  /** Returns the listeners of an event. */
  listeners<Name extends keyof Events>(name: Name): ((event: Events[Name]) => void)[] {
    return listenersOf<Events>(this.core).of(name);
  }

  /** Closes the view and discards its uncommitted changes. Its locks are released, unless it has a lock area. */
  async close(): Promise<void> {
    if (!this.closed) await this.core.closing();
    this.core.close(new OrreryError("CLOSED", "This view is closed. Open a new one."));
  }

  /** Closes the view at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal A view that is in no resource set gets one of its own. */
  private requireMembership(): Membership<Types> {
    if (!this.membership) this.owners.joinNewResourceSet();
    return this.membership as Membership<Types>;
  }
}

function listenersOf<Events>(core: ViewCore): Listeners<Events> {
  return core.listeners as unknown as Listeners<Events>;
}
