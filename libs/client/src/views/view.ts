import { EventEmitter, on } from "node:events";
import { FOLDER_CLASS, NODE_CLASS, RESOURCE_CLASS, splitPath, type Class } from "@orrery/model";
import { hasCode, OrreryError, type pb } from "@orrery/protocol";
import { commitEvent, type CommitEvent } from "../events.js";
import { ViewLocks } from "../locks/view-locks.js";
import { childrenOf } from "../objects/attachment.js";
import { handleOf, type Handle } from "../objects/handle.js";
import { instanceOf, type ModelObject } from "../objects/instance.js";
import { Queries } from "../queries/queries.js";
import { Units } from "../units/units.js";
import { isChanged, type Contents, type ViewEvents } from "./contents.js";
import type { CallOptions, Folder, Node, Resource } from "./nodes.js";
import { findNodes, heldNodes, requireKind } from "./paths.js";

export interface LoadOptions extends CallOptions {
  /** How many levels of contents to load. `Infinity`: all. */
  readonly depth?: number;
}

export interface LookupOptions extends LoadOptions {
  /** False: answer from what the view holds, with null for anything else. */
  readonly load?: boolean;
}

type Loading = LoadOptions & { readonly load?: true };

/** The repository at one position, which moves on as commits arrive. */
export class View<Events extends ViewEvents = ViewEvents> implements AsyncDisposable {
  readonly locks: ViewLocks;
  readonly query: Queries;
  readonly units: Units;
  protected readonly contents: Contents;

  /** Sessions make views: use `openView` or `openTransaction`. */
  constructor(contents: Contents) {
    this.contents = contents;
    this.locks = new ViewLocks(contents);
    this.query = new Queries(contents);
    this.units = new Units(contents);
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
    return [...this.contents.touched].some((handle) => handle.conflict);
  }

  get closed(): boolean {
    return this.contents.closed !== undefined;
  }

  /** The object comes with its containers and, unless a depth is given, without its contents. */
  getObject(id: string, options?: Loading): Promise<ModelObject>;
  getObject(id: string | null, options?: LookupOptions): Promise<ModelObject | null>;
  async getObject(id: string | null, options: LookupOptions = {}): Promise<ModelObject | null> {
    this.contents.requireOpen();
    if (id === null) return null;
    if (options.load === false) return this.isRegistered(id) ? instanceOf(this.contents.resolve(id)) : null;
    const object = (await this.getObjects([id], options)).get(id);
    if (object) return object;
    const message = `There is no object ${id} at position ${this.position}.`;
    throw new OrreryError("NOT_FOUND", message, { problems: [{ message, object: id }] });
  }

  /** Fetches all that are missing in one round trip, and leaves out unknown ids. */
  async getObjects(ids: Iterable<string>, options: LoadOptions = {}): Promise<Map<string, ModelObject>> {
    this.contents.requireOpen();
    const handles = [...ids].map(this.contents.resolve);
    await this.complete(handles, options.depth ?? 0, options.signal);
    return new Map(handles.filter(isHeld).map((handle) => [handle.id, instanceOf(handle)]));
  }

  isRegistered(id: string): boolean {
    this.contents.requireOpen();
    return isHeld(this.contents.find(id));
  }

  /** Loads a proxy, or the rest of an object or resource: by default everything below it. */
  async load<T extends object>(object: T, options: LoadOptions = {}): Promise<T> {
    const handle = this.own(object);
    await this.complete([handle], options.depth ?? Infinity, options.signal);
    handle.read();
    return object;
  }

  /** Turns a clean object and its contents back into proxies. A resource stays, without its contents. */
  unload(object: object): void {
    const root = this.own(object);
    const subtree = subtreeOf(root);
    if (this.invalidating || [...subtree].some((handle) => this.contents.touched.has(handle) && isChanged(handle))) {
      throw new OrreryError("FAILED_PRECONDITION", "It has uncommitted changes, or is being updated. Unload it later.");
    }
    for (const handle of root.lineage()) handle.whole = false;
    for (const handle of subtree) {
      handle.whole = false;
      this.contents.touched.delete(handle);
      if (!handle.class?.isA(NODE_CLASS)) handle.base = handle.draft = undefined;
    }
  }

  async hasResource(path: string, options: CallOptions = {}): Promise<boolean> {
    const names = splitPath(path);
    return (await findNodes(this.contents, names, 0, options.signal)).length > names.length;
  }

  getRoot(options: CallOptions = {}): Promise<Folder> {
    return this.getFolder("/", options);
  }

  /** A folder or a resource. Unless a depth is given, a resource comes without its contents. */
  getNode(path: string, options?: Loading): Promise<Node>;
  getNode(path: string, options: LookupOptions): Promise<Node | null>;
  getNode(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return this.lookUp(path, NODE_CLASS, 0, options);
  }

  getFolder(path: string, options?: Loading): Promise<Folder>;
  getFolder(path: string, options: LookupOptions): Promise<Folder | null>;
  getFolder(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return this.lookUp(path, FOLDER_CLASS, 0, options);
  }

  /** Loads it whole, unless a depth is given. */
  getResource(path: string, options?: Loading): Promise<Resource>;
  getResource(path: string, options: LookupOptions): Promise<Resource | null>;
  getResource(path: string, options: LookupOptions = {}): Promise<Node | null> {
    return this.lookUp(path, RESOURCE_CLASS, Infinity, options);
  }

  /** Every commit from this call on, each once the view has applied it. It ends when the view is closed. */
  invalidations(options: CallOptions & { readonly idsOnly?: boolean } = {}): AsyncIterableIterator<CommitEvent> {
    const { contents } = this;
    contents.requireOpen();
    const queue = new EventEmitter();
    const events = on(queue, "event", options.signal && { signal: options.signal }) as AsyncIterable<[pb.Event?]>;
    const stops = [
      contents.listeners.on("invalidation", (event) => queue.emit("event", event)),
      contents.listeners.on("close", () => queue.emit("event")),
    ];
    return (async function* () {
      try {
        for await (const [event] of events) {
          if (event?.body?.$case !== "commit") break;
          yield commitEvent(event, event.body.value, contents.source.metamodel, options.idsOnly);
        }
        if (contents.closed?.code !== "CLOSED") contents.requireOpen();
      } catch (error) {
        throw OrreryError.from(error);
      } finally {
        for (const stop of stops) stop();
      }
    })();
  }

  /** True once the view has reached the position, false if the time runs out first. */
  async waitFor(position: number, options: CallOptions & { readonly timeoutMs?: number } = {}): Promise<boolean> {
    if (this.position >= position) return true;
    const timeout = new AbortController();
    const timer = options.timeoutMs === undefined ? undefined : setTimeout(() => timeout.abort(), options.timeoutMs);
    const signal = options.signal ? AbortSignal.any([options.signal, timeout.signal]) : timeout.signal;
    try {
      await this.contents.timeline.until(() => this.position >= position, signal);
      return true;
    } catch (error) {
      if (timeout.signal.aborted && hasCode(error, "CANCELLED")) return false;
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  /** Returns the function that removes the listener. */
  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void {
    this.contents.requireOpen();
    return this.contents.listeners.on(name as "close", listener as () => void);
  }

  /** Uncommitted changes are dropped. */
  async close(): Promise<void> {
    if (!this.closed) await this.contents.locks.closing();
    this.contents.close(new OrreryError("CLOSED", "This view is closed. Open a new one."));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  protected own(object: object): Handle {
    this.contents.requireOpen();
    const handle = handleOf(object);
    if (handle.view === this.contents) return handle;
    throw new OrreryError(
      "INVALID_ARGUMENT",
      `${handle.toString()} is not in this view. Get it from this view by its id.`,
    );
  }

  private async lookUp(path: string, type: Class, usualDepth: number, options: LookupOptions): Promise<Node | null> {
    this.contents.requireOpen();
    const names = splitPath(path);
    const depth = options.depth ?? usualDepth;
    if (options.load === false) {
      const held = heldNodes(this.contents, names)[names.length];
      if (!held) return null;
      return isLoaded(requireKind(held, type, names), Math.min(depth, 1)) ? (instanceOf(held) as Node) : null;
    }
    const nodes = await findNodes(this.contents, names, wireDepth(depth), options.signal);
    const node = requireKind(nodes[names.length], type, names);
    await this.complete([node], depth, options.signal);
    return instanceOf(node) as Node;
  }

  private async complete(handles: readonly Handle[], depth: number, signal: AbortSignal | undefined): Promise<void> {
    // Asking for the whole is one range scan, but the store does not know what this transaction has moved into it.
    const edited = this.contents.touched.size > 0 && depth === Infinity;
    const roots = edited ? handles.flatMap((x) => missingBelow(x, depth)) : handles.filter((x) => !isLoaded(x, depth));
    const ids = roots.map(({ id }) => id);
    if (ids.length > 0) await this.contents.timeline.load(() => ({ ids, depth: wireDepth(depth) }), signal);
  }
}

export function subtreeOf(root: Handle): Set<Handle> {
  const subtree = new Set([root]);
  for (const handle of subtree) for (const child of childrenOf(handle)) subtree.add(child);
  return subtree;
}

function isHeld(handle: Handle | undefined): boolean {
  return handle?.current !== undefined && handle.deletedAt === 0 && handle.attached;
}

function isLoaded(handle: Handle, depth: number): boolean {
  return missingBelow(handle, depth).length === 0;
}

function missingBelow(root: Handle, depth: number): Handle[] {
  const missing: Handle[] = [];
  const seen = new Set<Handle>();
  for (let level = [root]; level.length > 0; depth--) {
    level = level.flatMap((handle) => {
      if (!handle.current) missing.push(handle);
      if (depth <= 0 || handle.whole || handle.class === FOLDER_CLASS || seen.has(handle)) return [];
      seen.add(handle);
      return childrenOf(handle);
    });
  }
  return missing;
}

function wireDepth(depth: number): number {
  return depth === Infinity ? -1 : depth;
}
