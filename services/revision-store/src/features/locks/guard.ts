import { decideCommit } from "@orrery/locks";
import { NODE_CLASS } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Guard, JudgedCommit } from "../../commit/guard.js";
import { touchesRealm } from "../rights/realm.js";
import { locksChanged } from "./events.js";
import { decideRealmCommit } from "./realm-locks.js";
import { actorOf } from "./rights.js";
import { idsWithin, type Tree } from "./subtrees.js";

/**
 * Refuses a commit that touches objects which others have locked, and returns the event that releases its own locks.
 */
export const guardLocks: Guard = async (commit, group) => {
  const { table } = group.locks;
  const { head, effects, request, context } = commit;
  const terms = request.locks;
  const { security } = group.state.metadata;
  const changesRealm = security !== undefined && touchesRealm(commit, security);
  if (!terms && table.size === 0 && !changesRealm) return undefined;
  const exempt = terms?.exemptTrees.length
    ? await idsWithin(treeAfter(commit), terms.exemptTrees, true)
    : new Set<string>();
  for (const id of terms?.exempt ?? []) exempt.add(id);
  const touched = effects.map(({ change }) => change);
  const decide = (): pb.LockChange[] =>
    decideCommit(table, actorOf(context.call), { branch: head.branch.id, touched, terms, exempt });
  return locksChanged(changesRealm ? await decideRealmCommit(commit, group, decide) : decide());
};

/** Returns the containment tree as it would be after the commit. */
function treeAfter({ head, effects, context: { position } }: JudgedCommit): Tree {
  const changed = new Map(effects.map((effect) => [effect.change.id, effect]));
  const nodes = effects.flatMap(({ after }) => (after?.class.isA(NODE_CLASS) ? [after.id] : []));
  return {
    nodesIn: async (folder) => [...(await head.nodesIn(folder)), ...nodes],
    async get(ids) {
      const found = await head.get(ids.filter((id) => !changed.has(id)));
      for (const id of ids) {
        const effect = changed.get(id);
        if (effect?.after) found.set(id, { revision: effect.after, owningNode: effect.owningNode, position });
      }
      return found;
    },
  };
}
