import type { LocksEvent } from "@orrery/client";
import { count } from "../terminal/output.js";

const MOST_NAMED = 3;

/** Returns one line for each thing that a locks event did. */
export function describeLocks({ position, user: actor, changes }: LocksEvent): string[] {
  return changes.flatMap(({ user, branch, area, areaWas, loss, counts }) => {
    let why = "";
    if (loss) why = loss === "broken" ? ` (broken by ${actor})` : " (the lease ran out)";
    const freed = loss ? "lost" : "released";
    const deeds = counts.map(({ type, ids, before, after }) => {
      const objects = ids.length > MOST_NAMED ? count(ids.length, "object") : ids.join(", ");
      return `${after > before ? "took" : freed} the ${type} lock on ${objects}`;
    });
    if (areaWas) deeds.push(`${areaWas} the lock area ${area}`);
    return deeds.map((deed) => `${position}  ${user} ${deed} on ${branch}${why}`);
  });
}
