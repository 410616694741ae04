/** Keeps a commit on an old base from giving an object a key that a concurrent commit gave to another (MERGE-11). */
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
import type { Effect } from "../../leader/head.js";
import type { Revisions } from "../../storage/revisions.js";
import { causeAmong } from "./authors.js";
import { overlaid, readAs, targetOf } from "./head-side.js";

/** Tells whether a commit gives any object a new key. Most do not, and so need no search for duplicates. */
export function bringsKeys({ effects }: CommitOutcome): boolean {
  return effects.some(bringsKey);
}

/**
 * Refuses a commit that would duplicate a key, unless each duplicate is a twin: an object equal to one that was added
 * concurrently. In that case it returns the commit's changes without the twins, to be judged again on the head. It
 * returns undefined if there are no duplicates.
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
  // Unifying an object with its twin would reveal the twin's values, and the twin may be hidden from the author.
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

/**
 * Returns the base with the features that the commit wrote. Lists have their merged values, which does not affect keys.
 */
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
