/** Describes a merge's conflicts, with the labels of their objects and the authors of both sides. */
import {
  describeConflict,
  singleLinkOf,
  type Conflict,
  type DescribedConflict,
  type Limited,
  type SideNames,
  type Sides,
  type Versions,
} from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { LoggedChange } from "../../leader/head.js";
import { causeAmong, type Histories } from "./authors.js";
import { readLabels } from "./labels.js";

export const MERGE_SIDE_NAMES: SideNames = { source: "on the source", target: "on the target" };

const CONFLICTS_PER_PAGE = 1024;

export async function* describeConflicts(
  conflicts: readonly Conflict[],
  sides: Sides,
  names: SideNames,
  histories: Histories,
): AsyncIterable<pb.MergeConflict[]> {
  const states = [sides.target, sides.source, sides.sourceBase, sides.targetBase];
  for (let start = 0; start < conflicts.length; start += CONFLICTS_PER_PAGE) {
    const page = conflicts.slice(start, start + CONFLICTS_PER_PAGE);
    const involved = [...new Set(page.flatMap(({ id, other = id }) => [id, other]))];
    const found = await Promise.all(states.map((state) => state.get(involved)));
    const versionsOf = ({ id }: Conflict): Versions => {
      const [target, source, sourceBase, targetBase] = found.map((revisions) => revisions.get(id));
      return { target, source, sourceBase, targetBase };
    };
    const labels = await readLabels(
      page.flatMap((conflict) => idsIn(conflict, versionsOf(conflict))),
      states,
    );
    const readable = involved.filter((id) => found.every((x) => (x.get(id) as Limited | undefined)?.access !== "NONE"));
    const [onSource, onTarget] = await Promise.all([histories.source?.(readable), histories.target?.(readable)]);
    yield page.map((conflict) => {
      const described = describeConflict(conflict, versionsOf(conflict), (id) => labels.get(id) ?? id, names);
      return withAuthors(
        described,
        onSource && causeAmong(onSource, conflict),
        onTarget && causeAmong(onTarget, conflict),
        names,
      );
    });
  }
}

function withAuthors(
  conflict: DescribedConflict,
  source: LoggedChange | undefined,
  target: LoggedChange | undefined,
  names: SideNames,
): pb.MergeConflict {
  const by = (cause: LoggedChange | undefined, where: string): string[] =>
    cause ? [`${where} by ${cause.user} in commit ${cause.position}`] : [];
  const authors = [...by(source, names.source), ...by(target, names.target)];
  return {
    ...conflict,
    message: authors.length > 0 ? `${conflict.message} (${authors.join(", ")})` : conflict.message,
    sourceUser: source?.user ?? "",
    sourcePosition: source?.position ?? 0,
    targetUser: target?.user ?? "",
    targetPosition: target?.position ?? 0,
  };
}

function idsIn({ id, other = id, feature }: Conflict, versions: Versions): string[] {
  if (!feature || feature.many) return [id, other];
  const targets = Object.values(versions).map((state) => state && singleLinkOf(state, feature)?.target);
  return [id, other, ...targets.filter((target) => target !== undefined)];
}
