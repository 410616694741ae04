/** The head of a branch as a commit reads it, and the effects that a commit has on it. */
import { emptySlots, FOLDER_CLASS, ROOT_ID, type Change, type Revision } from "@orrery/model";

export interface ObjectAtHead {
  readonly revision: Revision;
  /** The id of an object's resource or of a node's folder. It is empty for the root folder. */
  readonly owningNode: string;
  /** The position of the object's last change. */
  readonly position: number;
}

export interface LoggedChange {
  readonly change: Change;
  readonly position: number;
  readonly user: string;
}

/** The state that a commit is judged against. The judge reads only through this interface. */
export interface Head {
  /** `base` is where the branch forked. An object that last changed at or before it is inherited from an ancestor. */
  readonly branch: { readonly base: number };
  /** Returns those of the objects that exist. */
  get(ids: Iterable<string>): Promise<Map<string, ObjectAtHead>>;
  /** Returns each object's changes after a position, oldest first, including deletions. */
  changesSince(ids: string[], position: number): Promise<Map<string, LoggedChange[]>>;
  /** Returns the objects with a one-way reference to one of these, and possibly others. */
  referrers(ids: string[]): Promise<string[]>;
  /** Returns the nodes in a folder, or those with the given name, and possibly others. */
  nodesIn(folder: string, name?: string): Promise<string[]>;
  /** Works like `nodesIn` for many names at once. */
  nodesNamed(folder: string, names: readonly string[]): Promise<string[]>;
}

/** What a commit does to one object. */
export interface Effect {
  readonly change: Change;
  /** The object after the change, or undefined if the commit deletes it. */
  readonly after: Revision | undefined;
  readonly owningNode: string;
  readonly oldOwningNode: string | undefined;
}

/** An object that did not change, but is now in another resource because one of its containers moved. */
export interface Relocated {
  readonly revision: Revision;
  readonly owningNode: string;
  readonly oldOwningNode: string;
}

/** Returns the root folder, which the first event of every log creates. */
export function rootRevision(): Revision {
  return { id: ROOT_ID, class: FOLDER_CLASS, version: 1, values: emptySlots(FOLDER_CLASS) };
}
