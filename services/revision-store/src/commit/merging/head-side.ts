/** Adapts a branch's head, including its group's pending events, to the interfaces of the merge in @orrery/model. */
import { reshape, type Metamodel, type Objects, type Revision, type Target } from "@orrery/model";
import type { BranchHead } from "../../leader/branch-head.js";
import { changedSince } from "../../storage/changed-objects.js";
import type { Revisions } from "../../storage/revisions.js";

export function targetOf(head: BranchHead, base: Revisions): Target {
  return {
    get: async (ids) => new Map([...(await head.get(ids))].map(([id, { revision }]) => [id, revision])),
    referrers: (ids) => head.referrers([...ids]),
    nodesIn: (folder, name) => head.nodesIn(folder, name),
    async changed(matters) {
      const pending = await head.changesSince(
        [...new Set(head.rows.revisions.map(({ id }) => id))],
        head.stored.position,
      );
      const ids = [...pending].flatMap(([id, logged]) => (logged.some(({ change }) => matters(change)) ? id : []));
      return ids.concat(await changedSince(base, head.stored, matters));
    },
  };
}

/** Reads a state under the given versions of the packages, which may differ from the state's own. */
export function readAs(metamodel: Metamodel, state: Revisions): Objects {
  return { get: async (ids) => new Map([...(await state.get(ids))].map(([id, x]) => [id, shapedAs(metamodel, x)])) };
}

export function shapedAs(metamodel: Metamodel, revision: Revision): Revision {
  return metamodel.class(revision.class.number) === revision.class
    ? revision
    : { ...revision, ...reshape(revision, metamodel) };
}

/** Reads a state in which some objects are replaced. An object that `afters` maps to undefined is deleted. */
export function overlaid(state: Objects, afters: ReadonlyMap<string, Revision | undefined>): Objects {
  return {
    async get(ids) {
      const found = await state.get(ids.filter((id) => !afters.has(id)));
      for (const id of ids) {
        const after = afters.get(id);
        if (after) found.set(id, after);
      }
      return found;
    },
  };
}
