/** Finds the commit, and so the author, that brought one side of a merge into a conflict. */
import { CONTAINER, isWriteOf, RESOURCE, type Conflict, type Feature, type Side } from "@orrery/model";
import type { LoggedChange } from "../../leader/head.js";
import { divergenceOf } from "../../storage/changed-objects.js";
import { decodeChangeRow, type Revisions } from "../../storage/revisions.js";

/** Returns one side's changes to the given objects since the base, oldest first. */
export type History = (ids: string[]) => Promise<ReadonlyMap<string, readonly LoggedChange[]>>;

/** The history of each side. A side that has not been committed has none. */
export type Histories = { readonly [Key in Side]?: History };

export function historyOf(state: Revisions, base: Revisions): History {
  return async (ids) => {
    const found = new Map<string, LoggedChange[]>();
    for (const row of await state.changesSince(ids, divergenceOf(state, base))) {
      const changes = found.get(row.id) ?? [];
      const user = Buffer.from(row.author).toString();
      changes.push({ change: decodeChangeRow(row, state.metamodel), position: row.position, user });
      found.set(row.id, changes);
    }
    return found;
  };
}

/**
 * Returns the last change that wrote the feature, or else the last that added, moved or deleted one of the two objects.
 */
export function causeAmong(
  changes: ReadonlyMap<string, readonly LoggedChange[]>,
  { id, feature, other = id }: Pick<Conflict, "id" | "feature" | "other">,
): LoggedChange | undefined {
  const own = changes.get(id) ?? [];
  if (!feature) return own.at(-1);
  const writes = ({ change }: LoggedChange, features: readonly Feature[]): boolean =>
    change.deltas.some((delta) => features.some((each) => isWriteOf(delta, each)));
  const both = [...own, ...(changes.get(other) ?? [])];
  return (
    own.findLast((logged) => writes(logged, [feature])) ??
    both.findLast((logged) => writes(logged, [feature, CONTAINER, RESOURCE])) ??
    both.at(-1)
  );
}
