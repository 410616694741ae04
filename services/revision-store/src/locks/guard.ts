import { decideCommit } from "@orrery/locks";
import { NODE_CLASS } from "@orrery/model";
import type { Guard, Judged } from "../commit.js";
import { locksChanged } from "./commands.js";
import { actorOf } from "./rights.js";
import { idsWithin, type Tree } from "./subtrees.js";

export const guardLocks: Guard = async (commit, { locks: { table } }) => {
  const { head, effects, request, turn } = commit;
  const terms = request.locks;
  if (!terms && table.size === 0) return undefined;
  const exempt = terms?.exemptTrees.length
    ? await idsWithin(treeAfter(commit), terms.exemptTrees, true)
    : new Set<string>();
  for (const id of terms?.exempt ?? []) exempt.add(id);
  const touched = effects.map(({ change }) => change);
  return locksChanged(decideCommit(table, actorOf(turn.call), { branch: head.branch.id, touched, terms, exempt }));
};

function treeAfter({ head, effects, turn: { position } }: Judged): Tree {
  const changed = new Map(effects.map((effect) => [effect.change.id, effect]));
  const nodes = effects.flatMap(({ after }) => (after?.class.isA(NODE_CLASS) ? [after.id] : []));
  return {
    pause: () => head.pause(),
    nodesIn: async (folder) => [...(await head.nodesIn(folder)), ...nodes],
    async get(ids) {
      const found = await head.get(ids.filter((id) => !changed.has(id)));
      for (const id of ids) {
        const effect = changed.get(id);
        if (effect?.after) found.set(id, { revision: effect.after, home: effect.home, position });
      }
      return found;
    },
  };
}
