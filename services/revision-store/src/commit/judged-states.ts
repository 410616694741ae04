import type { Revision } from "@orrery/model";
import type { BranchHead, CommitOutcome } from "../leader/branch-head.js";

/** Returns those of the objects that exist in some state. */
export type ReadRevisions = (ids: string[]) => Promise<ReadonlyMap<string, Revision>>;

export function readHead(head: BranchHead): ReadRevisions {
  return async (ids) => new Map([...(await head.get(ids))].map(([id, { revision }]) => [id, revision]));
}

/** Reads the head as it would be after a judged commit. */
export function readAfter({ head, effects }: CommitOutcome): ReadRevisions {
  const afters = new Map(effects.map(({ change, after }) => [change.id, after]));
  return async (ids) => {
    const found = new Map(await readHead(head)(ids.filter((id) => !afters.has(id))));
    for (const id of ids) {
      const after = afters.get(id);
      if (after) found.set(id, after);
    }
    return found;
  };
}
