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
import { listCommits, type CommitInfo, type HistoryOptions } from "../features/history/commits.js";
import { compare, type Difference } from "../features/history/compare.js";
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

type Loading = LoadOptions & { readonly load?: true };

/** The repository at one point. At the head of a branch, it moves on as commits arrive. */
export class ViewBase<Events extends ViewEvents, Types extends OwnerTypes> implements AsyncDisposable {
  readonly locks: ViewLocks;
  readonly query: Queries;
  readonly units: Units;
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
  }

  get session(): Types["session"] {
    return this.owners.session;
  }

  /** Its path. */
  get branch(): string {
    return this.core.session.branches.pathOf(this.core.timeline.branch);
  }

  /** Whether it shows a fixed point, and not the head. */
  get historical(): boolean {
    return this.core.timeline.historical;
  }

  /** With the versions of the packages that apply at its point. */
  get metamodel(): Metamodel {
    return this.core.metamodel;
  }

  get options(): ViewOptions {
    return this.core.options;
  }

  get properties(): ViewProperties {
    return this.core.properties;
  }

  /** The one that it is in. A view that is in none gets its own. */
  get resourceSet(): Types["resourceSet"] {
    return this.requireMembership().resourceSet;
  }

  get viewSet(): Types["resourceSet"]["viewSet"] {
    return this.resourceSet.viewSet;
  }

  get uriHandler(): UriHandler {
    return uriHandlerOf(this, (uri) => this.requireMembership().reachedPath(uri));
  }

  /** Null, like `uri`, unless a provider supplied it. */
  get provider(): Types["provider"] | null {
    return this.membership?.supplied?.provider ?? null;
  }

  get uri(): string | null {
    return this.membership?.supplied?.viewUri ?? null;
  }

  get position(): number {
    return this.core.timeline.position;
  }

  /** Whether a remote commit is being applied. */
  get invalidating(): boolean {
    return this.core.timeline.applying;
  }

  get dirty(): boolean {
    return this.core.edits.dirty;
  }

  get hasConflict(): boolean {
    return [...this.core.objects.touched].some((handle) => handle.conflicts);
  }

  get closed(): boolean {
    return this.core.closed !== undefined;
  }

  /**
   * By its id, or by another view's instance of it. It comes with its containers and, unless a depth is given, without
   * its contents.
   */
  getObject(id: string, options?: Loading): Promise<ModelObject>;
  getObject(object: string | object | null, options?: LookupOptions): Promise<ModelObject | null>;
  getObject(object: string | object | null, options: LookupOptions = {}): Promise<ModelObject | null> {
    return getObject(this.core, object, options);
  }

  /** Fetches all that are missing in one round trip, and leaves out unknown ids. */
  async getObjects(ids: Iterable<string>, options: LoadOptions = {}): Promise<Map<string, ModelObject>> {
    this.core.requireOpen();
    const handles = [...ids].map(this.core.objects.resolve);
    await complete(this.core, handles, options.depth ?? 0, options.signal);
    return new Map(handles.filter(isHeld).map((handle) => [handle.id, instanceOf(handle)]));
  }

  isRegistered(id: string): boolean {
    this.core.requireOpen();
    return isHeld(this.core.objects.find(id));
  }

  /** Loads a proxy, or the rest of an object or resource: by default everything below it. */
  async load<T extends object>(object: T, options: LoadOptions = {}): Promise<T> {
    await loadOnRequest(this.core, this.core.own(object), options.depth ?? Infinity, options.signal);
    return object;
  }

  /** Turns a clean object and its contents back into proxies. A resource stays, without its contents. */
  unload(object: object): void {
    unload(this.core, this.core.own(object));
  }

  async hasResource(path: string, options: CallOptions = {}): Promise<boolean> {
    const names = splitPath(path);
    return (await findNodes(this.core, names, 0, options.signal)).length > names.length;
  }

  /** The URI by which its resource set loads the resource at a path. */
  resourceUri(path: string): string {
    return this.requireMembership().resourceUri(path);
  }

  getRoot(options: CallOptions = {}): Promise<Folder> {
    return this.getFolder("/", options);
  }

  /** Of any kind. Unless a depth is given, a resource comes without its contents. */
  getNode(path: string, options?: Loading): Promise<Node>;
  getNode(path: string, options: LookupOptions): Promise<Node | null>;
  getNode(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.core, path, NODE_CLASS, 0, options);
  }

  getFolder(path: string, options?: Loading): Promise<Folder>;
  getFolder(path: string, options: LookupOptions): Promise<Folder | null>;
  getFolder(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.core, path, FOLDER_CLASS, 0, options);
  }

  /** Loads it whole, unless a depth is given. */
  getResource(path: string, options?: Loading): Promise<Resource>;
  getResource(path: string, options: LookupOptions): Promise<Resource | null>;
  getResource(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.core, path, RESOURCE_CLASS, Infinity, options);
  }

  getTextFile(path: string, options?: Loading): Promise<TextFile>;
  getTextFile(path: string, options: LookupOptions): Promise<TextFile | null>;
  getTextFile(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.core, path, TEXT_FILE_CLASS, 0, options);
  }

  getBinaryFile(path: string, options?: Loading): Promise<BinaryFile>;
  getBinaryFile(path: string, options: LookupOptions): Promise<BinaryFile | null>;
  getBinaryFile(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.core, path, BINARY_FILE_CLASS, 0, options);
  }

  /** Every commit from this call on, each once the view has applied it. It ends when the view is closed. */
  invalidations(options: CallOptions & { readonly idsOnly?: boolean } = {}): AsyncIterableIterator<CommitEvent> {
    return invalidations(this.core, options);
  }

  /** True once the view has reached the position, false if the time runs out first. */
  waitFor(position: number, options: CallOptions & { readonly timeoutMs?: number } = {}): Promise<boolean> {
    return waitFor(this.core, position, options);
  }

  /** Runs a block during which no remote update is applied. Blocks take turns, and one may call `sync` again. */
  sync<T>(block: () => T | Promise<T>, options: CallOptions = {}): Promise<T> {
    return this.core.timeline.sync(block, options.signal);
  }

  /** With passive updates off, applies the commits that the view has missed. */
  async refresh(options: CallOptions = {}): Promise<void> {
    this.core.requireOpen();
    if (!this.options.passiveUpdates) await this.core.timeline.reachHead(options.signal);
  }

  /** They hold at once. If passive updates are turned on, it resolves when the view has caught up. */
  setOptions(changes: Partial<ViewOptions>, options: CallOptions = {}): Promise<void> {
    return this.core.setOptions(changes, options.signal);
  }

  /**
   * Shows another branch, time or both, in the instances that are held, and gives whether the point changed. What is
   * left out stays as it is; `{ at: null }` returns to the head.
   */
  switchTo(point: PointLike, options: CallOptions = {}): Promise<boolean> {
    return switchTo(this.core, point, options.signal);
  }

  /** The changes that lead from a point to this view's, without its uncommitted ones. */
  async compare(source: PointLike, options: CallOptions = {}): Promise<Difference> {
    this.core.requireOpen();
    const from = await fixPoint(this.core.session, source, this.branch, options.signal);
    return compare(this.core.session, from, this.core.timeline.point, options.signal);
  }

  /** The commits that led to this view, newest first: all, or those that touched an object or anything in a node. */
  history(object?: string | object, options: HistoryOptions = {}): AsyncIterableIterator<CommitInfo> {
    this.core.requireOpen();
    const id = typeof object === "object" ? handleOf(object).id : object;
    return listCommits(this.core.session, this.core.timeline.point, id, options);
  }

  /** Returns the function that removes the listener. */
  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void {
    this.core.requireOpen();
    this.core.prepareFor(name);
    return listenersOf<Events>(this.core).on(name, listener);
  }

  off<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): void {
    listenersOf<Events>(this.core).off(name, listener);
  }

  listeners<Name extends keyof Events>(name: Name): ((event: Events[Name]) => void)[] {
    return listenersOf<Events>(this.core).of(name);
  }

  /** Uncommitted changes are dropped. */
  async close(): Promise<void> {
    if (!this.closed) await this.core.closing();
    this.core.close(new OrreryError("CLOSED", "This view is closed. Open a new one."));
  }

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
