import type { Change, Revision } from "@orrery/model";

export interface ObjectAtHead {
  readonly revision: Revision;
  /** An object's resource, a node's folder, and empty for the root folder. */
  readonly owningNode: string;
  /** Of its last change. */
  readonly position: number;
}

export interface LoggedChange {
  readonly change: Change;
  readonly position: number;
  readonly user: string;
}

/** The state that a commit is judged against. All of the judge's reading goes through it. */
export interface Head {
  /** What was last changed up to `base` belongs to an ancestor. */
  readonly branch: { readonly base: number };
  /** The living ones among these. */
  get(ids: Iterable<string>): Promise<Map<string, ObjectAtHead>>;
  /** Oldest first, deletions too. */
  changesSince(ids: string[], position: number): Promise<Map<string, LoggedChange[]>>;
  /** At least the objects with a one-way reference to one of these. */
  referrers(ids: string[]): Promise<string[]>;
  /** At least the nodes in a folder, or those of one name. */
  nodesIn(folder: string, name?: string): Promise<string[]>;
  /** Lets other work run during a large commit. */
  pause(): Promise<void>;
}
