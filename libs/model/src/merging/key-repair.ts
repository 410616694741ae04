/** Keeps the keys of a merged state unique. */
import { CONTAINER, RESOURCE } from "../core/built-in.js";
import { findDuplicates, type Combination, type Duplicate } from "./duplicates.js";
import { remedyFor } from "./keys.js";
import type { Result } from "./result.js";
import { findTwins, redirected, type Twins } from "./twins.js";

/** Resolves duplicate keys. The objects that this changes are added to `result.fresh`, and must be checked again. */
export async function repairKeys(result: Result): Promise<void> {
  const combination: Combination = {
    merged: result.reader("merged"),
    source: result.reader("source"),
    target: result.reader("target"),
    brought: [...result.overlay.keys()],
    settled: result.hasConflicts,
    changedOnTarget: (matters) => result.sides.target.changed(matters),
  };
  const duplicates = await findDuplicates(combination);
  if (duplicates.length === 0) return;
  const involved = duplicates.flatMap(({ id, rival }) => [id, rival]);
  await result.fetch(involved, ["source", "target", "base"]);
  const isNew = (id: string): boolean => !result.on("base", id) && !result.pinOf(id);
  const twins = await findTwins(
    duplicates.filter(({ id, rival }) => isNew(id) && isNew(rival)),
    combination,
  );
  if (twins.size > 0) return unite(result, twins);
  for (const duplicate of duplicates) settle(result, duplicate);
}

function unite(result: Result, twins: Twins): void {
  for (const [id, revision] of [...result.overlay]) {
    if (twins.has(id)) result.set(id, undefined);
    else if (revision) {
      const values = redirected(revision, twins, { earlier: result.earlier });
      if (values.some((slot, index) => slot !== revision.values[index])) result.set(id, { ...revision, values });
    }
  }
}

function settle(result: Result, { key, id, rival, rivalOnSource }: Duplicate): void {
  // Settling another duplicate has changed one of the two objects, so the next round checks them again.
  if (result.fresh.has(id) || result.fresh.has(rival)) return;
  const pin = result.raise({ id, feature: key.features[0], kind: "KEY", other: rival });
  if (!pin.side) return;
  const loser = pin.side === "source" && !rivalOnSource ? rival : id;
  const now = result.get(loser);
  if (!now) return;
  // The rival's ID may be in another class's attribute.
  const features = key.kind === "id" ? ([now.class.idAttribute ?? key.features[0]] as const) : key.features;
  switch (remedyFor({ ...key, features }, now, result.on(pin.side, loser))) {
    case "delete":
      return result.takeObject(pin, loser);
    case "restore":
      return features.forEach((feature) => result.takeValue(pin, loser, feature));
    case "move":
      return [CONTAINER, RESOURCE].forEach((place) => result.takeValue(pin, loser, place));
    case "clear":
      return features.forEach((feature) => result.clear(pin, loser, feature));
  }
}
