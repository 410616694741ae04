/** Finds the changes that others have committed since a commit's base, and reports conflicts with them. */
import { describeRivals, isWriteOf, linkOf, type Feature, type WriteConflict } from "@orrery/model";
import type { Problem } from "@orrery/protocol";
import type { LoggedChange } from "../../leader/head.js";
import type { WorkingSet } from "./working-set.js";

export async function changesSinceBase(work: WorkingSet, ids: string[]): Promise<Map<string, LoggedChange[]>> {
  const since = ids.length === 0 ? new Map<string, LoggedChange[]>() : await work.head.changesSince(ids, work.base);
  for (const changes of since.values()) work.noteDeletion((changes.at(-1) as LoggedChange).change);
  return since;
}

/**
 * Works like `changesSinceBase` for objects that have been fetched, and queries only those that are known to have
 * changed.
 */
export function changesOfOutdated(work: WorkingSet, ids: Iterable<string>): Promise<Map<string, LoggedChange[]>> {
  const outdated = [...new Set(ids)].filter((id) => (work.stored.get(id)?.position ?? 0) > work.base);
  return changesSinceBase(work, outdated);
}

export function reportConcurrent(
  work: WorkingSet,
  id: string,
  feature: Feature | undefined,
  what: string,
  by: LoggedChange | undefined,
  values: Pick<Problem, "mine" | "theirs" | "target"> = {},
): void {
  const who = by ? ` by ${by.user} in commit ${by.position}` : "";
  work.report(id, feature, what + who, { user: by?.user, position: by?.position, ...values });
}

/** Reports two concurrent writes of a single-valued feature, if one of `others` made the earlier write. */
export async function reportValueConflict(
  work: WorkingSet,
  id: string,
  { feature, earlier, later }: WriteConflict,
  others: readonly LoggedChange[],
): Promise<void> {
  const other = others.findLast(({ change }) => change.deltas.some((delta) => isWriteOf(delta, feature)));
  if (!other) return;
  await work.fetch([earlier, later].flatMap((value) => linkOf(feature, value)?.target ?? []));
  const [labelledMine, labelledTheirs] = describeRivals(feature, later, earlier, work.label);
  const what = `you set ${labelledMine}, and it was set to ${labelledTheirs}`;
  const [mine, theirs] = describeRivals(feature, later, earlier);
  reportConcurrent(work, id, feature, what, other, { mine, theirs });
}
