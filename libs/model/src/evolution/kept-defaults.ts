/**
 * Applies kept defaults to late objects. An object that is created under one version and stored under a later one has
 * missed the migration. It needs the defaults that the migration kept, because nothing in the object records them.
 */
import type { pb } from "@orrery/protocol";
import type { Branches } from "../history/branches.js";
import { wholeDeltas, type Change, type Delta } from "../changes/change.js";
import { isRetired } from "../metamodel/retired-features.js";
import type { Metamodel } from "../metamodel/metamodel.js";
import type { PackageHistory } from "../history/package-history.js";
import { reshape } from "../metamodel/reshape.js";
import { blankState, type State } from "../core/revision.js";
import type { Class } from "../core/types.js";
import { migrated, sharedPlans, type Step } from "./migrated-base.js";

/** Returns, for a class, the deltas that give a new object the old defaults as explicit values. */
export type KeptDefaults = (type: Class) => readonly Delta[];

/**
 * Returns the defaults kept by the versions that a point has and the bases lack, or undefined if there are none.
 * `metamodel` is the metamodel of the objects.
 */
export function keptDefaults(
  history: PackageHistory,
  branches: Branches,
  bases: readonly pb.Point[],
  point: pb.Point,
  metamodel: Metamodel,
): KeptDefaults | undefined {
  const steps = sharedPlans(history, branches, [point, point], bases);
  if (!steps.some(({ defaults }) => defaults.some(({ kept }) => kept))) return undefined;

  const advance = (before: State, step: Step): State => {
    const version = history.at(step.at, branches);
    const state = reshape(before, version);
    return state ? migrated({ id: "", version: 0, ...state }, step, version) : before;
  };
  const deltasOf = (type: Class): Delta[] => {
    const state = reshape(steps.reduce(advance, blankState(type)), metamodel);
    return state ? wholeDeltas(state, "create").filter(({ feature }) => !isRetired(state.class, feature)) : [];
  };
  const known = new Map<number, Delta[]>();
  return (type) => {
    if (!known.has(type.number)) known.set(type.number, deltasOf(type));
    return known.get(type.number) as Delta[];
  };
}

/**
 * Adds kept defaults to a creation. A value that the creation gives wins. A feature map gets the kept entries after its
 * own.
 */
export function withKeptDefaults(change: Change, kept: KeptDefaults): Change {
  const { id, kind, class: type, version } = change;
  if (kind !== "create" || !type || kept(type).length === 0) return change;
  const deltas = [...change.deltas];
  for (const delta of kept(type)) {
    const index = deltas.findIndex(({ feature }) => feature.number === delta.feature.number);
    const own = deltas[index];
    if (!own) deltas.push(delta);
    else if (own.edits && delta.edits && own.feature.kind === "entry") {
      deltas[index] = { ...own, edits: [...own.edits, ...delta.edits] };
    }
  }
  return { id, kind, class: type, version, deltas };
}
