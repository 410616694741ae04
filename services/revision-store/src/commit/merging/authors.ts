/** Finds the commit by which a side of a merge came into a conflict. */
import { CONTAINER, creationOf, decodeChange, decodeRevision, isWriteOf, RESOURCE } from "@orrery/model";
import type { Conflict, Feature, Side } from "@orrery/model";
import type { LoggedChange } from "../../leader/head.js";
import { divergenceOf } from "../../storage/changed-objects.js";
import type { Revisions } from "../../storage/revisions.js";

/** For each of some objects, a side's changes since the base, oldest first. */
export type History = (ids: string[]) => Promise<ReadonlyMap<string, readonly LoggedChange[]>>;

/** A side that has not been committed has none. */
export type Histories = { readonly [Key in Side]?: History };

export function historyOf(state: Revisions, base: Revisions): History {
  return async (ids) => {
    const found = new Map<string, LoggedChange[]>();
    for (const { id, position, author, change, snapshot } of await state.changesSince(ids, divergenceOf(state, base))) {
      const logged: LoggedChange = {
        change: change
          ? decodeChange(change, state.metamodel)
          : creationOf(decodeRevision(snapshot as Uint8Array, state.metamodel)),
        position,
        user: Buffer.from(author).toString(),
      };
      if (found.get(id)?.push(logged) === undefined) found.set(id, [logged]);
    }
    return found;
  };
}

/** The last change that wrote the feature, or else the last that added, moved or deleted one of the two objects. */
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
