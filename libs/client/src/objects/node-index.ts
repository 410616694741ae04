import { containerOf, FIRST_FREE_NUMBER, type State } from "@orrery/model";
import type { Handle } from "./handle.js";
import { nameOf } from "./node-paths.js";

/** The ids of the nodes that may be in one folder, by name. */
type Listing = Map<string, Set<string>>;

/**
 * Finds a view's nodes by folder and name, without looking at the others.
 *
 * A node is listed under both its committed and its edited place, so dropping an edit needs no update, and each lookup
 * checks what it finds. Changed nodes are listed again at the next lookup, when the change is complete. The index holds
 * only ids, so it keeps no node in memory.
 */
export class NodeIndex {
  private readonly listings = new WeakMap<Handle, Listing>();
  /** Where each node is listed. */
  private readonly entries = new Map<string, (readonly [Listing, string])[]>();
  private readonly changed = new Set<string>();
  private allChanged = false;

  constructor(private readonly find: (id: string) => Handle | undefined) {}

  /** Call this for an object that arrives or may get another name or container. It ignores all but nodes. */
  note(handle: Handle): void {
    // Nodes have the only built-in classes.
    if ((handle.class?.number ?? Infinity) < FIRST_FREE_NUMBER) this.changed.add(handle.id);
  }

  noteAll(): void {
    this.allChanged = true;
  }

  delete(id: string): void {
    this.changed.delete(id);
    for (const [listing, name] of this.entries.get(id) ?? []) {
      const ids = listing.get(name);
      ids?.delete(id);
      if (ids?.size === 0) listing.delete(name);
    }
    this.entries.delete(id);
  }

  /** Returns the nodes in a folder, or those of them that have this name. */
  nodesIn(folder: Handle, name?: string): Handle[] {
    this.update();
    const listing = this.listings.get(folder);
    const nodes: Handle[] = [];
    for (const listed of name === undefined ? (listing?.keys() ?? []) : [name]) {
      for (const id of listing?.get(listed) ?? []) {
        const node = this.find(id);
        if (node?.parent === folder && node.deletedAt === 0 && nameOf(node.current as State) === listed)
          nodes.push(node);
      }
    }
    return nodes;
  }

  private update(): void {
    const ids = this.allChanged ? [...this.entries.keys(), ...this.changed] : [...this.changed];
    this.allChanged = false;
    for (const id of ids) {
      this.delete(id);
      const node = this.find(id);
      if (node) this.entries.set(id, [...this.list(id, node.base), ...this.list(id, node.draft)]);
    }
  }

  private list(id: string, state: State | undefined): (readonly [Listing, string])[] {
    const folder = state && (containerOf(state) as Handle | undefined);
    if (!folder) return [];
    const name = nameOf(state);
    const listing = this.listings.get(folder) ?? new Map<string, Set<string>>();
    this.listings.set(folder, listing.set(name, (listing.get(name) ?? new Set<string>()).add(id)));
    return [[listing, name]];
  }
}
