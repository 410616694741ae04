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
import type { CommitEvent } from "../events/repository-events.js";
import { listCommits, type CommitInfo, type HistoryOptions } from "../features/history/commits.js";
import { compare, type Difference } from "../features/history/compare.js";
import { fixPoint, type PointLike } from "../session/points.js";
import { switchTo } from "../features/history/switching.js";
import type { Listeners } from "../support/listeners.js";
import { ViewLocks } from "../features/locks/view-locks.js";
import { handleOf } from "../objects/handle.js";
import { instanceOf, type ModelObject } from "../objects/instance.js";
import { Queries } from "../features/queries/queries.js";
import type { ResourceSet } from "./resource-set.js";
import { membershipOf, supplyOf, uriHandlerOf, type UriHandler } from "./resource-sets/view-membership.js";
import type { ViewProvider } from "./resource-sets/uri-scheme.js";
import type { ViewSet } from "./resource-sets/members.js";
import type { Session } from "./session.js";
import { Units } from "../features/units/units.js";
import type { Contents } from "./view-core.js";
import { invalidations, waitFor } from "../sync/following.js";
import { complete, getObject, isHeld, loadOnRequest, unload } from "../sync/loading.js";
import type { BinaryFile, CallOptions, Folder, Node, Resource, TextFile } from "../objects/nodes.js";
import { setOptions, type ViewOptions, type ViewProperties } from "../sync/options.js";
import { findNodes, getNode } from "../sync/paths.js";
import { StateWatcher } from "../objects/state-watcher.js";
import type { ViewEvents } from "../sync/view-events.js";

export interface LoadOptions extends CallOptions {
  /** How many levels of contents to load. `Infinity`: all. */
  readonly depth?: number;
}

export interface LookupOptions extends LoadOptions {
  /** False: answer from what the view holds, with null for anything else. */
  readonly load?: boolean;
}

type Loading = LoadOptions & { readonly load?: true };

/** The repository at one point. At the head of a branch, it moves on as commits arrive. */
export class View<Events extends ViewEvents = ViewEvents> implements AsyncDisposable {
  readonly locks: ViewLocks;
  readonly query: Queries;
  readonly units: Units;
  /** @internal */
  protected readonly contents: Contents;

  /** Sessions make views: use `openView` or `openTransaction`. */
  /** @internal */
  constructor(contents: Contents) {
    this.contents = contents;
    this.locks = new ViewLocks(contents);
    this.query = new Queries(contents);
    this.units = new Units(contents);
  }

  get session(): Session {
    return this.contents.session;
  }

  /** Its path. */
  get branch(): string {
    return this.contents.source.branches.pathOf(this.contents.timeline.branch);
  }

  /** Whether it shows a fixed point, and not the head. */
  get historical(): boolean {
    return this.contents.timeline.historical;
  }

  /** With the versions of the packages that apply at its point. */
  get metamodel(): Metamodel {
    return this.contents.source.metamodel;
  }

  get options(): ViewOptions {
    return this.contents.options;
  }

  get properties(): ViewProperties {
    return this.contents.properties;
  }

  /** The one that it is in. A view that is in none gets its own. */
  get resourceSet(): ResourceSet {
    return membershipOf(this).resourceSet;
  }

  get viewSet(): ViewSet {
    return this.resourceSet.viewSet;
  }

  get uriHandler(): UriHandler {
    return uriHandlerOf(this);
  }

  /** Null, like `uri`, unless a provider supplied it. */
  get provider(): ViewProvider | null {
    return supplyOf(this)?.provider ?? null;
  }

  get uri(): string | null {
    return supplyOf(this)?.viewUri ?? null;
  }

  get position(): number {
    return this.contents.timeline.position;
  }

  /** Whether a remote commit is being applied. */
  get invalidating(): boolean {
    return this.contents.timeline.applying;
  }

  get dirty(): boolean {
    return this.contents.dirty;
  }

  get hasConflict(): boolean {
    return [...this.contents.touched].some((handle) => handle.conflicts);
  }

  get closed(): boolean {
    return this.contents.closed !== undefined;
  }

  /**
   * By its id, or by another view's instance of it. It comes with its containers and, unless a depth is given, without
   * its contents.
   */
  getObject(id: string, options?: Loading): Promise<ModelObject>;
  getObject(object: string | object | null, options?: LookupOptions): Promise<ModelObject | null>;
  getObject(object: string | object | null, options: LookupOptions = {}): Promise<ModelObject | null> {
    return getObject(this.contents, object, options);
  }

  /** Fetches all that are missing in one round trip, and leaves out unknown ids. */
  async getObjects(ids: Iterable<string>, options: LoadOptions = {}): Promise<Map<string, ModelObject>> {
    this.contents.requireOpen();
    const handles = [...ids].map(this.contents.resolve);
    await complete(this.contents, handles, options.depth ?? 0, options.signal);
    return new Map(handles.filter(isHeld).map((handle) => [handle.id, instanceOf(handle)]));
  }

  isRegistered(id: string): boolean {
    this.contents.requireOpen();
    return isHeld(this.contents.find(id));
  }

  /** Loads a proxy, or the rest of an object or resource: by default everything below it. */
  async load<T extends object>(object: T, options: LoadOptions = {}): Promise<T> {
    await loadOnRequest(this.contents, this.contents.own(object), options.depth ?? Infinity, options.signal);
    return object;
  }

  /** Turns a clean object and its contents back into proxies. A resource stays, without its contents. */
  unload(object: object): void {
    unload(this.contents, this.contents.own(object));
  }

  async hasResource(path: string, options: CallOptions = {}): Promise<boolean> {
    const names = splitPath(path);
    return (await findNodes(this.contents, names, 0, options.signal)).length > names.length;
  }

  /** The URI by which its resource set loads the resource at a path. */
  resourceUri(path: string): string {
    return membershipOf(this).resourceUri(path);
  }

  getRoot(options: CallOptions = {}): Promise<Folder> {
    return this.getFolder("/", options);
  }

  /** Of any kind. Unless a depth is given, a resource comes without its contents. */
  getNode(path: string, options?: Loading): Promise<Node>;
  getNode(path: string, options: LookupOptions): Promise<Node | null>;
  getNode(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.contents, path, NODE_CLASS, 0, options);
  }

  getFolder(path: string, options?: Loading): Promise<Folder>;
  getFolder(path: string, options: LookupOptions): Promise<Folder | null>;
  getFolder(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.contents, path, FOLDER_CLASS, 0, options);
  }

  /** Loads it whole, unless a depth is given. */
  getResource(path: string, options?: Loading): Promise<Resource>;
  getResource(path: string, options: LookupOptions): Promise<Resource | null>;
  getResource(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.contents, path, RESOURCE_CLASS, Infinity, options);
  }

  getTextFile(path: string, options?: Loading): Promise<TextFile>;
  getTextFile(path: string, options: LookupOptions): Promise<TextFile | null>;
  getTextFile(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.contents, path, TEXT_FILE_CLASS, 0, options);
  }

  getBinaryFile(path: string, options?: Loading): Promise<BinaryFile>;
  getBinaryFile(path: string, options: LookupOptions): Promise<BinaryFile | null>;
  getBinaryFile(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return getNode(this.contents, path, BINARY_FILE_CLASS, 0, options);
  }

  /** Every commit from this call on, each once the view has applied it. It ends when the view is closed. */
  invalidations(options: CallOptions & { readonly idsOnly?: boolean } = {}): AsyncIterableIterator<CommitEvent> {
    return invalidations(this.contents, options);
  }

  /** True once the view has reached the position, false if the time runs out first. */
  waitFor(position: number, options: CallOptions & { readonly timeoutMs?: number } = {}): Promise<boolean> {
    return waitFor(this.contents, position, options);
  }

  /** Runs a block during which no remote update is applied. Blocks take turns, and one may call `sync` again. */
  sync<T>(block: () => T | Promise<T>, options: CallOptions = {}): Promise<T> {
    return this.contents.timeline.sync(block, options.signal);
  }

  /** With passive updates off, applies the commits that the view has missed. */
  async refresh(options: CallOptions = {}): Promise<void> {
    this.contents.requireOpen();
    if (!this.options.passiveUpdates) await this.contents.timeline.reachHead(options.signal);
  }

  /** They hold at once. If passive updates are turned on, it resolves when the view has caught up. */
  setOptions(changes: Partial<ViewOptions>, options: CallOptions = {}): Promise<void> {
    return setOptions(this.contents, changes, options.signal);
  }

  /**
   * Shows another branch, time or both, in the instances that are held, and gives whether the point changed. What is
   * left out stays as it is; `{ at: null }` returns to the head.
   */
  switchTo(point: PointLike, options: CallOptions = {}): Promise<boolean> {
    return switchTo(this.contents, point, options.signal);
  }

  /** The changes that lead from a point to this view's, without its uncommitted ones. */
  async compare(source: PointLike, options: CallOptions = {}): Promise<Difference> {
    this.contents.requireOpen();
    const from = await fixPoint(this.session, source, this.branch, options.signal);
    return compare(this.session, from, this.contents.timeline.point, options.signal);
  }

  /** The commits that led to this view, newest first: all, or those that touched an object or anything in a node. */
  history(object?: string | object, options: HistoryOptions = {}): AsyncIterableIterator<CommitInfo> {
    this.contents.requireOpen();
    const id = typeof object === "object" ? handleOf(object).id : object;
    return listCommits(this.session, this.contents.timeline.point, id, options);
  }

  /** Returns the function that removes the listener. */
  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void {
    this.contents.requireOpen();
    if (StateWatcher.EVENTS.includes(name)) this.contents.watcher ??= new StateWatcher(this.contents);
    return listenersOf<Events>(this.contents).on(name, listener);
  }

  off<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): void {
    listenersOf<Events>(this.contents).off(name, listener);
  }

  listeners<Name extends keyof Events>(name: Name): ((event: Events[Name]) => void)[] {
    return listenersOf<Events>(this.contents).of(name);
  }

  /** Uncommitted changes are dropped. */
  async close(): Promise<void> {
    if (!this.closed) await this.contents.locks.closing();
    this.contents.close(new OrreryError("CLOSED", "This view is closed. Open a new one."));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

function listenersOf<Events>(contents: Contents): Listeners<Events> {
  return contents.listeners as unknown as Listeners<Events>;
}
