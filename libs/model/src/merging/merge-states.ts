import { CONTAINER, RESOURCE } from "../core/built-in.js";
import type { Change } from "../changes/change.js";
import { changesBetween } from "../changes/diff.js";
import { singleOf, type Revision } from "../core/revision.js";
import type { Feature } from "../core/types.js";
import { Repair } from "./repair.js";
import { Result } from "./result.js";
import type { Conflict, MergeOptions, Sides, Versions } from "./sides.js";
import { mergeObject, needsHistory, sameState, type MergedObject } from "./three-way.js";

export interface MergeOutcome {
  /**
   * The changes from the target to the merged state, which is a consistent model. There are none if there are
   * conflicts.
   */
  readonly changes: readonly Change[];
  readonly conflicts: readonly Conflict[];
  /** Whether the source differs from its base at all. */
  readonly sourceChanged: boolean;
}

const OBJECTS_PER_PAGE = 4096;

/**
 * Merges two states. `touched` must include every object that differs between the source and its base. Only those and
 * their neighbours are read.
 */
export async function mergeStates(
  sides: Sides,
  touched: readonly string[],
  options: MergeOptions = {},
): Promise<MergeOutcome> {
  const result = new Result(sides, options.settle, options.earlier);
  let sourceChanged = false;
  for (let start = 0; start < touched.length; start += OBJECTS_PER_PAGE) {
    const ids = touched.slice(start, start + OBJECTS_PER_PAGE);
    const reading = sides.sourceBase.get(ids);
    const [sourceBases, targetBases] = await Promise.all([
      reading,
      sides.targetBase === sides.sourceBase ? reading : sides.targetBase.get(ids),
      result.fetch(ids, ["source", "target"]),
    ]);
    const versionsOf = (id: string): Versions => ({
      source: result.on("source", id),
      target: result.on("target", id),
      sourceBase: sourceBases.get(id),
      targetBase: targetBases.get(id),
    });
    const changed = ids.filter((id) => !sameState(sourceBases.get(id), result.on("source", id)));
    const linked = changed.filter((id) => needsHistory(versionsOf(id)));
    const histories = linked.length > 0 ? options.histories : undefined;
    const past = { source: await histories?.source?.(linked), target: await histories?.target?.(linked) };
    for (const id of changed) {
      sourceChanged = true;
      const { revision, conflicts: conflicting, contested } = mergeObject(versionsOf(id), options, past);
      result.set(id, revision);
      if (typeof conflicting === "string")
        result.takeObject(result.raise({ id, feature: undefined, kind: conflicting }), id);
      else settleValues(result, id, conflicting, contested);
    }
  }
  await new Repair(result).run();

  const conflicts = result.unsettled;
  const overlay = conflicts.length > 0 ? [] : [...result.overlay];
  return {
    changes: overlay.flatMap(([id, after]) => changesBetween(result.on("target", id), after)),
    conflicts,
    sourceChanged,
  };
}

const PLACEMENT = [CONTAINER, RESOURCE];

/**
 * Settles an object's conflicting values. If it has one place on each side, its move is one conflict, although it
 * writes two features.
 */
function settleValues(
  result: Result,
  id: string,
  conflicting: readonly Feature[],
  contested: MergedObject["contested"],
): void {
  const placesIn = (state: Revision | undefined): number => PLACEMENT.filter((x) => state && singleOf(state, x)).length;
  const isMove = placesIn(result.on("source", id)) === 1 && placesIn(result.on("target", id)) === 1;
  for (const feature of conflicting) {
    if (isMove && feature === RESOURCE && conflicting.includes(CONTAINER)) continue;
    const pin = result.raise({ id, feature, kind: "VALUE" });
    const entries = contested?.get(feature);
    if (entries) {
      for (const entry of entries) result.takeValue(pin, id, feature, entry);
      continue;
    }
    for (const taken of isMove && PLACEMENT.includes(feature) ? PLACEMENT : [feature]) result.takeValue(pin, id, taken);
  }
}
