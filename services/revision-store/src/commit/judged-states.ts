import type { Revision } from "@orrery/model";
import type { BranchHead, CommitOutcome } from "../leader/branch-head.js";

/** Gives the living ones among some objects. */
export type ReadRevisions = (ids: string[]) => Promise<ReadonlyMap<string, Revision>>;

export function readHead(head: BranchHead): ReadRevisions {
  return async (ids) => new Map([...(await head.get(ids))].map(([id, { revision }]) => [id, revision]));
}

/** Reads the head as a commit that has been judged would leave it. */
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
