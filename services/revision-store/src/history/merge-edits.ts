import { mergeStates, reshape, type Change, type Objects, type Revision, type Sides } from "@orrery/model";
import { OrreryError, type Problem } from "@orrery/protocol";
import type { Outcome, Projection } from "../projection.js";
import { describeConflicts } from "./conflicts.js";

/** What a side commit comes to at a branch's head. */
export async function mergeEdits(side: Outcome, head: Projection): Promise<readonly Change[]> {
  // The head may have other versions of the packages.
  const { metamodel } = head;
  const reshaped = (revision: Revision | undefined): Revision | undefined =>
    revision && side.head.metamodel !== metamodel ? { ...revision, ...reshape(revision, metamodel) } : revision;
  const base: Objects = {
    get: async (ids) => new Map([...(await side.head.stored.get(ids))].map(([id, x]) => [id, reshaped(x) as Revision])),
  };
  const afters = new Map(side.effects.map(({ change, after }) => [change.id, reshaped(after)]));
  const sides: Sides = {
    sourceBase: base,
    targetBase: base,
    source: {
      async get(ids) {
        const found = await base.get(ids.filter((id) => !afters.has(id)));
        for (const id of ids) {
          const after = afters.get(id);
          if (after) found.set(id, after);
        }
        return found;
      },
    },
    target: {
      get: async (ids) => new Map([...(await head.get(ids))].map(([id, { revision }]) => [id, revision])),
      referrers: (ids) => head.referrers([...ids]),
      nodesIn: (folder, name) => head.nodesIn(folder, name),
    },
  };
  const { changes, conflicts } = await mergeStates(sides, [...afters.keys()]);
  if (conflicts.length === 0) return changes;

  const problems: Problem[] = [];
  for await (const page of describeConflicts(conflicts, sides, {
    source: "in your edits",
    target: "in the repository",
  })) {
    for (const { message, object, feature, source, target } of page) {
      problems.push({ message, object, feature: feature || undefined, mine: source, theirs: target });
    }
  }
  const headline =
    "Your edits conflict with commits made since their base. Take these out or agree on them, and try again:";
  throw OrreryError.listing("CONFLICT", headline, problems);
}
