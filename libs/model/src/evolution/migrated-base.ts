/**
 * Migrates the base of a merge. Two branches that were given the same version have each migrated their own objects.
 * Compared with their common ancestor as it is stored, both would seem to have written every migrated value, so the
 * ancestor is migrated too. The same applies to the point that a revert goes back to.
 */
import { hasCode, type pb } from "@orrery/protocol";
import type { Branches } from "../history/branches.js";
import { applyDeltas } from "../changes/change.js";
import type { Objects } from "../merging/sides.js";
import type { Metamodel } from "../metamodel/metamodel.js";
import { descriptorsOf, type Evolution, type PackageHistory } from "../history/package-history.js";
import type { Revision } from "../core/revision.js";
import type { Feature } from "../core/types.js";
import { migrate, valuesHeld } from "./migrate.js";
import { samePackage } from "../metamodel/registration.js";
import { planEvolution, type ClassPlan, type Plan } from "./plan.js";
import { migrationsOf } from "./statements.js";

/** A plan, and the commit that first applied it. */
export interface Step extends Plan {
  readonly at: pb.Point;
}

/** Returns the plans that lead from the packages of some bases to the versions that both sides have, oldest first. */
export function sharedPlans(
  history: PackageHistory,
  branches: Branches,
  sides: readonly [pb.Point, pb.Point],
  bases: readonly pb.Point[],
): Step[] {
  const behind = (point: pb.Point): Evolution[] => history.evolutionsBehind(point, branches);
  const known = new Set(bases.flatMap(behind));
  const ours = new Set(behind(sides[0]));
  const shared = behind(sides[1]).filter((evolution) => ours.has(evolution) && !known.has(evolution));
  return shared.flatMap(({ at, packages }) => {
    const before = history.at({ ...at, position: at.position - 1 }, branches);
    const later = descriptorsOf(packages);
    const migrations = migrationsOf(packages.find(({ version }) => version === at.position) as pb.PackageVersion);
    const plan = planEvolution(before, { all: history.descriptors, later }, later, migrations);
    // If a version's statements were not recorded, planning it again may give a different result, which is then
    // unusable.
    return plan.packages.every((planned) => later.some((made) => samePackage(planned, made))) ? [{ ...plan, at }] : [];
  });
}

/**
 * Returns the migrated base. `metamodel` is the metamodel of the objects, and has slots for the features of all these
 * versions.
 */
export function migratedBase(base: Objects, plans: readonly Plan[], metamodel: Metamodel): Objects {
  return mapped(base, plans, (revision, plan) => migrated(revision, plan, metamodel));
}

/**
 * Returns the objects of an earlier point in their current form. An object keeps its old form, which no commit can
 * store, if it has values that were dropped, or references whose other ends the store completed.
 */
export function migratedPast(past: Objects, plans: readonly Plan[], metamodel: Metamodel): Objects {
  return mapped(past, plans, (revision, plan) => inPresentForm(revision, [plan], metamodel));
}

/** Works like `migratedPast` for one object. */
export function inPresentForm(past: Revision, plans: readonly Plan[], metamodel: Metamodel): Revision {
  return plans.reduce((revision, plan) => {
    const isCarried = ([old, next]: [number, number | undefined]): boolean => {
      const feature = metamodel.feature(old) as Feature;
      return (next !== undefined && feature.kind !== "reference") || !valuesHeld(revision, feature);
    };
    const carried = plan.classes.get(revision.class.number)?.carried ?? [];
    return [...carried].every(isCarried) ? migrated(revision, plan, metamodel) : revision;
  }, past);
}

/**
 * Applies only the migrations after which a value reads as it did before: widening a float to a double, and keeping a
 * default.
 */
export function migratedAlike(objects: Objects, plans: readonly Plan[], metamodel: Metamodel): Objects {
  const restricted = (plan: Plan): Plan => {
    const classes = [...plan.classes].map(([number, { carried, keptDefaults }]): [number, ClassPlan] => {
      const readsAlike = ([old, next]: [number, number | undefined]): boolean => {
        const from = metamodel.feature(old);
        const to = next === undefined ? undefined : metamodel.feature(next);
        if (!from || !to || from.many !== to.many || from.group !== to.group) return false;
        if (from.kind === "float" && to.kind === "double") return true;
        const literalsStay = from.dataType?.literals.every(({ number }) => plan.literals.get(number) === number);
        return keptDefaults.has(old) && from.kind === to.kind && literalsStay === true;
      };
      return [number, { dropped: false, carried: new Map([...carried].filter(readsAlike)), keptDefaults }];
    });
    return { ...plan, classes: new Map(classes) };
  };
  return migratedBase(objects, plans.map(restricted), metamodel);
}

function mapped(objects: Objects, plans: readonly Plan[], step: (revision: Revision, plan: Plan) => Revision): Objects {
  if (plans.length === 0) return objects;
  return {
    get: async (ids) => new Map([...(await objects.get(ids))].map(([id, old]) => [id, plans.reduce(step, old)])),
  };
}

/** Returns the migrated revision, or the original if one of its values cannot be converted. */
export function migrated(revision: Revision, plan: Plan, metamodel: Metamodel): Revision {
  if (!plan.classes.has(revision.class.number)) return revision;
  try {
    const change = migrate(revision, plan, metamodel);
    return change ? { ...revision, values: applyDeltas(revision, change.deltas) } : revision;
  } catch (error) {
    // A value that cannot be converted must have been changed before the real migration ran.
    if (hasCode(error, "INVALID_ARGUMENT")) return revision;
    throw error;
  }
}
