/** What the parts of a merge share. */
import type { ConflictChoice, FileConflict } from "../storage/state.js";
import type { Scope } from "../tree/scope.js";
import type { Tree } from "../tree/tree.js";

export interface MergeInput {
  readonly base: Tree;
  readonly mine: Tree;
  readonly theirs: Tree;
  /** The objects of the base that were paired with those of `mine` by a guess. */
  readonly guessed: readonly string[];
}

/** Returns the choice for the conflict with a key. If `merged` is not possible there, it counts as `theirs`. */
export type Choose = (key: string) => ConflictChoice;

export function keyOf({ object, feature }: Pick<FileConflict, "object" | "feature">): string {
  return `${object} ${feature ?? ""}`;
}

export function pathIn(scope: Scope, { base, mine, theirs }: MergeInput, id: string): string {
  return scope.pathOf(mine, id) ?? scope.pathOf(theirs, id) ?? scope.pathOf(base, id) ?? "";
}
