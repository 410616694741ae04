/**
 * What a handle needs of its owner, which is a view or the files of a resource set. Owners are built on handles, so the
 * interfaces are declared here and implemented in higher layers. `H` is the type of handles.
 */
import type { Delta, ExternalReference, LargeValue, Metamodel } from "@orrery/model";
import type { OrreryError } from "@orrery/protocol";
import type { ContentSource } from "../content/sources.js";
import type { Emitter } from "../support/listeners.js";
import type { ObjectEvents } from "./object-events.js";

/**
 * A cache that maps the paths of nodes to their ids. A `Map<string, string>` implements it. The view checks every id
 * that the cache returns, so a stale entry does no harm.
 */
export interface PathCache {
  /** Returns the id that is cached for an absolute path, or undefined if there is none. */
  get(path: string): string | undefined;
  /** Stores the id of the node at an absolute path. */
  set(path: string, id: string): unknown;
  /** Removes all entries. The view calls it whenever a node may have been renamed, moved or deleted. */
  clear(): void;
}

export interface OwnerOf<H> {
  /** The reason why the owner is closed, or undefined while it is open. */
  readonly closed: OrreryError | undefined;
  readonly metamodel: Metamodel;
  /** Identifies the repository. The ids of the objects have a meaning only within it. */
  readonly incarnation: string;
  readonly objects: OwnedObjects<H>;
  readonly pathCache: PathCache | null;
  readonly listeners: Emitter<ObjectEvents>;
  /**
   * Exists once somebody listens to the states of objects. It must then be told of each state that may have changed.
   */
  readonly watcher: { note(handles: Iterable<H>): unknown } | undefined;
  /** Exists while the owner is in a resource set. */
  readonly surroundings: Surroundings<H> | undefined;
  /** Throws unless the objects can be edited now. */
  requireWritable(): void;
  /** Is called for each read of an object after the owner was closed. It throws unless the read may go on. */
  usedAfterClose(handle: H, reason: OrreryError): void;
  /** Is called once an edit is complete, with all that the edit has written. */
  afterEdit(deltas: readonly (readonly [H, Delta])[]): void;
  /** Returns the way to read a large object that a stored object holds. */
  contentOf(value: LargeValue, holder: H): ContentSource;
  /** Puts a node at a free path, and creates the folders that are missing above it. */
  placeNode(node: H, names: readonly string[], signal?: AbortSignal): Promise<void>;
  /** Loads the nodes in a stored folder. */
  loadNodesIn(folder: H, signal?: AbortSignal): Promise<unknown>;
}

/** The part of the object store that edits use. `ObjectStore` describes the methods. */
export interface OwnedObjects<H> {
  find(id: string): H | undefined;
  resolve(id: string): H;
  nodesIn(folder: H, name?: string): H[];
  touch(handle: H): void;
  adopt(handle: H): void;
  release(handle: H): void;
}

/** What objects need of their resource set, for references that lead to another view or to a file. */
export interface Surroundings<H> {
  /** Returns the views and files that an object is in, or could be attached to. */
  ownersOf(object: H): OwnerOf<H>[];
  referenceTo(holder: H, target: H): ExternalReference;
  /** Returns the target of a reference if it is loaded. It never loads anything. */
  find(holder: H, reference: ExternalReference): H | undefined;
}
