import { changesBetween, labelOf, type Metamodel, type Objects, type Side } from "@orrery/model";
import { OrreryError, type Problem } from "@orrery/protocol";
import { firstRemoved, migrationProblem } from "../../commit/package-versions.js";

const OBJECTS_PER_PAGE = 4096;

/** Refuses a merge if one side's edits since the base use something that the other side's versions have migrated. */
export async function refuseEditsOfMigrated(
  side: Side,
  ids: readonly string[],
  { base, now, own, merged }: { base: Objects; now: Objects; own: Metamodel; merged: Metamodel },
): Promise<void> {
  const problems: Problem[] = [];
  for (let start = 0; start < ids.length; start += OBJECTS_PER_PAGE) {
    const page = ids.slice(start, start + OBJECTS_PER_PAGE);
    const [befores, afters] = await Promise.all([base.get(page), now.get(page)]);
    for (const [id, after] of afters) {
      const { deltas } = changesBetween(befores.get(id), after).at(-1) ?? {};
      // A change to something that the side's own version has removed is that side's migration, and not an edit.
      const edits = deltas?.filter((delta) => !firstRemoved(own, after.class, [delta]));
      const gone = edits && firstRemoved(merged, after.class, edits);
      if (gone) problems.push(migrationProblem(labelOf(id, after), id, gone));
    }
  }
  if (problems.length === 0) return;
  const headline = `The ${side} has changed what the merged version of a package does not have. Undo these changes there, merge, and make them again:`;
  throw OrreryError.listing("CONFLICT", headline, problems);
}
