/**
 * Judges a commit: rebases it onto the head, completes what it left out, and checks the whole. The result is the effect
 * as applied, so whoever replays the log never merges or judges. It does no I/O of its own.
 */
import {
  changedLinks,
  deletionOf,
  emptySlots,
  FOLDER_CLASS,
  isOneWay,
  lazyCreationOf,
  ROOT_ID,
  type Change,
  type Revision,
} from "@orrery/model";
import type { OrreryError } from "@orrery/protocol";
import { checkChanges } from "./checks.js";
import { completeEnds } from "./completion.js";
import { completeDeletions } from "./deletion.js";
import type { Head, Stored } from "../../leader/head.js";
import { rehome, type Rehomed } from "./owning-nodes.js";
import { rebase } from "./rebase.js";
import { Workspace } from "./working-set.js";

export type { Head, LoggedChange, Stored } from "../../leader/head.js";
export { rehome, type Rehomed } from "./owning-nodes.js";

export interface Effect {
  readonly change: Change;
  /** Undefined: deleted. */
  readonly after: Revision | undefined;
  readonly home: string;
  readonly oldHome: string | undefined;
}

export interface Verdict {
  readonly effects: Effect[];
  readonly rehomed: Rehomed[];
  /**
   * The refusal of a commit that would give two nodes one path. The caller must throw it, after it has checked the
   * author's rights: a user who may not write there must not learn which names are taken.
   */
  readonly nameConflict: OrreryError | undefined;
}

export interface JudgeOptions {
  readonly perObjectConflicts?: boolean | undefined;
  /** Whether the author may read every object, so that a refusal can name objects by their values. */
  readonly mayLabel?: boolean;
}

/** It empties `requested`: for a large commit, that would be half of the memory in use. */
export async function judgeCommit(
  head: Head,
  base: number,
  requested: Change[],
  { perObjectConflicts = false, mayLabel = false }: JudgeOptions = {},
): Promise<Verdict> {
  const work = new Workspace(head, base, mayLabel);
  await rebase(work, requested, perObjectConflicts);
  await completeEnds(work);
  await completeDeletions(work);

  const changes: Change[] = [];
  const afters = new Map<string, Revision | undefined>();
  await work.each(work.drafts, ([id, draft]) => {
    const before = work.stored.get(id);
    const deltas = !before || work.deleted.has(id) ? [] : draft.deltas();
    if (before && deltas.length === 0) return;
    const version = before && before.position > head.branch.base ? before.revision.version + 1 : 1;
    const after = { id, class: draft.class, version, values: draft.values };
    changes.push(before ? { id, kind: "update", class: draft.class, version, deltas } : lazyCreationOf(after));
    afters.set(id, after);
  });
  const nameConflict = await checkChanges(work, changes);
  await work.each(work.deleted, (id) => {
    changes.push(deletionOf((work.stored.get(id) as Stored).revision));
    afters.set(id, undefined);
  });

  const { homes, rehomed } = await rehome(head, afters, work.stored);
  const effects: Effect[] = [];
  await work.each(changes, (change) => {
    const oldHome = work.stored.get(change.id)?.home;
    effects.push({ change, after: afters.get(change.id), home: homes.get(change.id) ?? oldHome ?? "", oldHome });
  });
  return { effects, rehomed, nameConflict };
}

/** The objects that a change newly refers to, and that hold nothing in return by which to find it. */
export function oneWayTargets(change: Change): string[] {
  return changedLinks(change.deltas, "insert")
    .filter(isOneWay)
    .map(({ target }) => target);
}

export function rootRevision(): Revision {
  return { id: ROOT_ID, class: FOLDER_CLASS, version: 1, values: emptySlots(FOLDER_CLASS) };
}
