import { CONTAINER, Draft, listOf, NODE_CLASS, singleOf, type Entry, type Revision, type State } from "@orrery/model";
import { newId } from "../support/ids.js";
import { Handle, type Owner } from "./handle.js";
import { reveal } from "./instance.js";
import { NodeIndex } from "./node-index.js";
import type { OwnedObjects } from "./owner.js";
import { Registry } from "./registry.js";
import type { StateWatcher } from "./state-watcher.js";
import { updateAttachment } from "./subtrees.js";

/** What the object store needs of its owner, in addition to what handles need. */
interface StoreOwner extends Owner {
  /** Whether a load or a commit is under way. No object is released to the garbage collector meanwhile. */
  readonly busy: boolean;
  readonly watcher: StateWatcher | undefined;
}

let stores = 0;

/** The objects that one view holds: one handle for each id, and which of them have uncommitted edits. */
export class ObjectStore implements OwnedObjects<Handle> {
  /** Tells this store from the others of its session, so that the server can remember what it has sent to each. */
  readonly number = ++stores;
  private readonly registry = new Registry(
    (id) => this.collected(id),
    () => this.owner.busy,
  );
  private readonly edited = new Set<Handle>();
  private readonly nodes = new NodeIndex((id) => this.find(id));
  private readonly largeRevisionIds = new Set<string>();

  constructor(private readonly owner: StoreOwner) {}

  /** Every object with uncommitted edits. Only these are held strongly. */
  get touched(): ReadonlySet<Handle> {
    return this.edited;
  }

  /** Every handle, including those of proxies and of deleted objects. */
  get all(): Handle[] {
    return this.registry.all;
  }

  find(id: string): Handle | undefined {
    return this.registry.find(id);
  }

  /** Returns the view's one handle for an id, which is a new proxy if the view had none. */
  readonly resolve = (id: string): Handle => this.find(id) ?? this.registry.add(new Handle(id, this.owner));

  /** Returns the nodes in a folder, or those with one name, as far as they are loaded. */
  nodesIn(folder: Handle, name?: string): Handle[] {
    return this.nodes.nodesIn(folder, name);
  }

  /** Call this when anything but a program's own edit may have renamed, moved or deleted nodes. */
  pathsChanged(): void {
    this.owner.pathCache?.clear();
    this.nodes.noteAll();
  }

  /** Installs revisions that were read at the view's position. Objects that are already loaded stay as they are. */
  install(revisions: readonly Revision[]): Handle[] {
    const handles = revisions.map((revision) => {
      const handle = this.resolve(revision.id);
      if (handle.loaded) return handle;
      handle.base = revision;
      handle.deletedAt = 0;
      if (!revision.class.isA(NODE_CLASS)) reveal(handle);
      return handle;
    });
    for (const handle of handles) {
      holdInContainer(handle);
      this.nodes.note(handle);
    }
    if (this.edited.size > 0) for (const handle of handles) if (handle.parent?.removed) updateAttachment(handle);
    this.owner.watcher?.note(handles);
    return handles;
  }

  /** Call this before a load, so that a program that loads without a pause does not accumulate old objects. */
  makeRoom(): void {
    this.registry.makeRoom();
  }

  /** Remembers that an object's revision was large when it was fetched. */
  noteLargeRevision(id: string): void {
    this.largeRevisionIds.add(id);
  }

  /** Returns the loaded objects among the last `count` that were noted as having large revisions. */
  withLargeRevisions(count: number): Handle[] {
    const known = [...this.largeRevisionIds].slice(-count).flatMap((id) => this.find(id) ?? []);
    return known.filter(({ base, loaded }) => base && loaded);
  }

  /** Marks an object as having uncommitted edits. */
  touch(handle: Handle): void {
    this.edited.add(handle);
    this.nodes.note(handle);
  }

  untouch(handle: Handle): void {
    this.edited.delete(handle);
  }

  untouchAll(): void {
    this.edited.clear();
  }

  /** Makes an object part of the view, as an uncommitted edit. */
  adopt(handle: Handle): void {
    // While the object was outside the view, a commit may have brought back the deleted object whose id it had.
    if (!handle.view && this.registry.has(handle.id)) handle.id = newId();
    handle.view = this.owner;
    this.touch(this.registry.add(handle));
  }

  /** Takes an object out of the view. It keeps its values. */
  release(handle: Handle): void {
    handle.view = undefined;
    handle.conflicts = undefined;
    this.edited.delete(handle);
    this.forget(handle.id);
  }

  /** Drops the edits of objects once they have been stored. Those that were removed leave the view. */
  acceptEdits(handles: ReadonlySet<Handle>): void {
    this.owner.watcher?.note(handles);
    for (const handle of handles) {
      handle.conflicts = undefined;
      this.nodes.note(handle);
      if (handle.removed) {
        handle.draft = new Draft(handle.current as State);
        this.release(handle);
        handle.base = undefined;
        handle.removed = false;
        handle.id = newId();
      } else if (handle.base) handle.draft = undefined;
    }
    if (handles === this.edited) this.edited.clear();
    else for (const handle of handles) this.edited.delete(handle);
  }

  /** Forgets every handle. The set of edited objects is left to the owner, which may still have to save them. */
  close(): void {
    this.registry.clear();
  }

  private collected(id: string): void {
    this.forget(id);
    this.owner.watcher?.collected(id);
  }

  private forget(id: string): void {
    this.registry.delete(id);
    this.nodes.delete(id);
    this.largeRevisionIds.delete(id);
  }
}

/** Makes a container keep a loaded child in memory, even while its list of children has not been decoded. */
function holdInContainer(handle: Handle): void {
  const place = handle.base && (singleOf(handle.base, CONTAINER) as Entry | undefined);
  const container = (place?.value as Handle | undefined)?.base;
  if (place?.feature.many && container) listOf(container, place.feature).retain(handle);
}
