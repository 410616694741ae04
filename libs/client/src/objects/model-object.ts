/** The types by which programs see objects. */

/** An object of a model. Its features are its properties; `meta(object)` has everything else. */
export interface ModelObject {
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the metamodel is known at run time only
  [feature: string]: any;
}

export interface ModelList<T> extends Array<T> {
  /** Moves the entry at `from` so that it is at `to`. */
  move(from: number, to: number): void;
  /** Removes the first entry that equals the value, and tells whether there was one. */
  remove(value: T): boolean;
}

export type ObjectState =
  "TRANSIENT" | "NEW" | "CLEAN" | "DIRTY" | "CONFLICT" | "PROXY" | "INVALID" | "INVALID_CONFLICT";

export type Permission = "NONE" | "READ" | "WRITE";
