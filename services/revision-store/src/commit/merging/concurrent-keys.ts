/** Keeps a commit on an old base from giving a key to an object when a commit since then gave it to another (MERGE-11). */
import {
  changesBetween,
  CONTAINER,
  describeFeature,
  describeKey,
  findDuplicates,
  findTwins,
  keysOf,
  labelWithId,
  NODE_CLASS,
  redirected,
  type Change,
  type Combination,
  type Duplicate,
  type Objects,
  type Revision,
  type Twins,
} from "@orrery/model";
import { OrreryError, type Problem } from "@orrery/protocol";
import type { CommitOutcome } from "../../leader/branch-head.js";
import type { Revisions } from "../../storage/revisions.js";
import type { Effect } from "../judge/index.js";
import { causeAmong } from "./authors.js";
import { overlaid, readAs, targetOf } from "./head-side.js";

/** Most commits bring no key, and are spared all reading. */
export function bringsKeys({ effects }: CommitOutcome): boolean {
  return effects.some(bringsKey);
}

/**
 * Refuses a commit that would leave a key twice. If its objects only equal ones that were added since, it gives the
 * commit's changes without them, to be judged on the head. `readsAll` tells whether the author may read every object.
 */
export async function withoutSharedKeys(
  outcome: CommitOutcome,
  base: Revisions,
  mayReadAll: boolean,
): Promise<Change[] | undefined> {
  const { head, effects } = outcome;
  const target = targetOf(head, base);
  const combination: Combination = {
    merged: overlaid(target, new Map(effects.map(({ change, after }) => [change.id, after]))),
    source: ownState(effects, readAs(head.metamodel, base)),
    target,
    brought: effects.filter(bringsKey).map(({ change }) => change.id),
    changedOnTarget: (matters) => target.changed(matters),
  };
  const duplicates = await findDuplicates(combination);
  if (duplicates.length === 0) return undefined;
  // Being taken for its twin would tell the author the values of an object that may be hidden.
  const twins: Twins = mayReadAll ? await findTwins(duplicates, combination) : new Map();
  const conflicts = duplicates.filter(({ id }) => !twins.has(id));
  if (conflicts.length > 0) throw await refusalOf(conflicts, outcome, base, combination.merged, mayReadAll);

  const befores = await target.get(effects.map(({ change }) => change.id));
  return effects.flatMap(({ change, after }) => {
    if (twins.has(change.id)) return [];
    return changesBetween(befores.get(change.id), after && { ...after, values: redirected(after, twins) });
  });
}

function bringsKey({ change, after, owningNode, oldOwningNode }: Effect): boolean {
  if (!after || after.class.isA(NODE_CLASS)) return false;
  const keys = keysOf(after);
  if (change.kind === "create") return keys.length > 0;
  const stored = keys.flatMap(({ features, list }) => [
    ...features.map((x) => x.group ?? x),
    ...(list ? [CONTAINER] : []),
  ]);
  return owningNode !== oldOwningNode || change.deltas.some(({ feature }) => stored.includes(feature));
}

/** The base with what the commit wrote. Its lists are the merged ones, which makes no difference to a key. */
function ownState(effects: readonly Effect[], base: Objects): Objects {
  const byId = new Map(effects.map((effect) => [effect.change.id, effect]));
  return {
    async get(ids) {
      const found = await base.get(ids.filter((id) => (byId.get(id)?.change.kind ?? "update") === "update"));
      for (const { change, after } of ids.flatMap((id) => byId.get(id) ?? [])) {
        const old = found.get(change.id);
        if (!after) continue;
        const written = new Set(old ? change.deltas.map(({ feature }) => feature) : []);
        const values = after.class.slots.map(
          (feature, slot) => (!old || written.has(feature) ? after : old).values[slot],
        );
        found.set(change.id, { ...after, values });
      }
      return found;
    },
  };
}

async function refusalOf(
  duplicates: readonly Duplicate[],
  { head }: CommitOutcome,
  base: Revisions,
  merged: Objects,
  mayReadAll: boolean,
): Promise<OrreryError> {
  const ids = [...new Set(duplicates.flatMap(({ id, rival }) => [id, rival]))];
  const states = await merged.get(ids);
  const since = await head.changesSince(ids, base.position);
  const problems = duplicates.map(({ id, key, rival }): Problem => {
    const state = states.get(id) as Revision;
    const [feature] = key.features;
    const subject = mayReadAll ? labelWithId(id, state) : `${state.class.name} ${id}`;
    const other = mayReadAll ? labelWithId(rival, states.get(rival) as Revision) : "another object";
    const cause = causeAmong(since, { id: rival, feature, other: id });
    const by = cause ? `by ${cause.user} in commit ${cause.position}` : "in a later commit";
    const what = `it has ${describeKey(key, state)}, and so has ${other} after a change ${by}`;
    const details = {
      target: mayReadAll ? rival : undefined,
      user: cause?.user,
      position: cause?.position ?? head.stored.position,
    };
    return {
      message: `${subject}, ${describeFeature(feature)}: ${what}`,
      object: id,
      feature: feature.name,
      ...details,
    };
  });
  return OrreryError.listing(
    "CONFLICT",
    "The commit conflicts with later ones. Give these objects other keys:",
    problems,
  );
}
