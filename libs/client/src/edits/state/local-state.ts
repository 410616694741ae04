/** Helpers for the local state of one object. */
import { CONTAINER, Draft, sameValue, singleOf, type Delta, type State } from "@orrery/model";
import type { ConflictRecord, Handle } from "../../objects/handle.js";

/** What a transaction has done to an object: now, on its handle, or at a savepoint. */
export type LocalState = Pick<Handle, "base" | "draft" | "removed" | "deletedAt" | "conflicts">;

export function draftOf(base: State, deltas: readonly Delta[]): Draft | undefined {
  if (deltas.length === 0) return undefined;
  const draft = new Draft(base);
  for (const delta of deltas) draft.apply(delta);
  return draft;
}

/** Returns whether the transaction has given an object another container. */
export function isMoved({ base, draft }: Handle): boolean {
  return draft !== undefined && !(base && sameValue(singleOf(draft, CONTAINER), singleOf(base, CONTAINER)));
}

export function dismiss(handle: Handle, which: (conflict: ConflictRecord) => boolean): void {
  const left = handle.conflicts?.filter((conflict) => !which(conflict));
  handle.conflicts = left?.length ? left : undefined;
  handle.view?.watcher?.note([handle]);
}
