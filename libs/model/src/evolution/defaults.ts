/**
 * Finds the defaults that a new version changes. A default is not stored, so changing it changes what an unset feature
 * reads.
 */
import { hasCode, OrreryError } from "@orrery/protocol";
import { describeValue } from "../text/label.js";
import type { Feature } from "../core/types.js";
import { sameValue, type Value } from "../core/value.js";
import { convert, renamedDefault } from "./convert.js";
import type { Statements } from "./statements.js";
import type { Pair, Successors } from "./successors.js";

export interface ChangedDefault {
  /** The feature's name, as `Class.feature`. */
  readonly name: string;
  readonly feature: number;
  /** The numbers of the classes whose objects may be affected. */
  readonly classes: Set<number>;
  readonly before: string;
  readonly after: string;
  /** Whether the migration writes the old default to the objects that leave the feature unset. */
  readonly kept: boolean;
}

export function changedDefaults(
  pairs: readonly Pair[],
  successors: Successors,
  statements: Statements,
): ChangedDefault[] {
  const found = new Map<string, ChangedDefault>();
  for (const { type, from, to } of pairs) {
    if (from.many || !from.dataType || !to?.dataType) continue;
    const carried = carriedDefault(from, to, successors);
    if (to.many ? from.defaultValue === null : sameValue(carried, to.defaultValue)) continue;
    const keys = successors.keysOf(type, from);
    const name = keys[0] as string;
    const before = describeValue(from, from.defaultValue);
    const after = to.many ? "an empty list" : describeValue(to, to.defaultValue);
    const isStated = statements.has(keys, "keep");
    if (isStated && carried === undefined) {
      const message = `${name} cannot keep its default, ${before}, which is no ${to.dataType.name}. Give the objects values first, or let them read ${after}.`;
      throw new OrreryError("INVALID_ARGUMENT", message);
    }
    // Renaming the default literal states what its objects become, so that default is kept too.
    const kept = isStated || (carried !== undefined && renamedDefault(from, to) !== undefined);
    const key = `${from.number} ${after} ${kept}`;
    if (!found.has(key)) found.set(key, { name, feature: from.number, classes: new Set(), before, after, kept });
    if (!type.abstract && !successors.classes.get(type)?.abstract) found.get(key)?.classes.add(type.number);
  }
  return [...found.values()];
}

/** Converts the old default to the new feature's type. Returns undefined if that type has no such value. */
function carriedDefault(from: Feature, to: Feature, successors: Successors): Value | undefined {
  const literals = (from.dataType?.literals ?? []).map(
    ({ number }) => [number, successors.literals.get(number)?.number] as const,
  );
  try {
    return convert(from.defaultValue, from, to, new Map(literals));
  } catch (error) {
    if (hasCode(error, "INVALID_ARGUMENT")) return undefined;
    throw error;
  }
}
