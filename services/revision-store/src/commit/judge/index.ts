/**
 * Judges a commit: rebases it onto the head, completes what it left out, and checks the whole. The result is the effect
 * as applied, so whoever replays the log never merges or judges. It does no I/O of its own.
 */
import { changedLinks, deletionOf, emptySlots, FOLDER_CLASS, isOneWay, lazyCreationOf, ROOT_ID } from "@orrery/model";
import type { Change, Revision } from "@orrery/model";
import type { OrreryError } from "@orrery/protocol";
import type { Head, ObjectAtHead } from "../../leader/head.js";
import { checkChanges } from "./checks.js";
import { completeEnds } from "./completion.js";
import { completeDeletions } from "./deletion.js";
import { assignOwningNodes, type Relocated } from "./owning-nodes.js";
import { rebase } from "./rebase.js";
import { WorkingSet } from "./working-set.js";

export interface Effect {
  readonly change: Change;
  /** Undefined: deleted. */
  readonly after: Revision | undefined;
  readonly owningNode: string;
  readonly oldOwningNode: string | undefined;
}

export interface Judgement {
  readonly effects: Effect[];
  readonly relocated: Relocated[];
  /**
   * The refusal of a commit that would give two nodes one path. The caller must throw it, after it has checked the
   * author's rights: a user who may not write there must not learn which names are taken.
   */
  readonly nameConflict: OrreryError | undefined;
}

export interface JudgeOptions {
  readonly perObjectConflicts?: boolean | undefined;
  /** Whether the author may read every object, so that a refusal can name objects by their values. */
  readonly mayReadAll?: boolean;
}

/** It empties `requested`: for a large commit, that would be half of the memory in use. */
export async function judgeCommit(
  head: Head,
  base: number,
  requested: Change[],
  { perObjectConflicts = false, mayReadAll = false }: JudgeOptions = {},
): Promise<Judgement> {
  const work = new WorkingSet(head, base, mayReadAll);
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
    changes.push(deletionOf((work.stored.get(id) as ObjectAtHead).revision));
    afters.set(id, undefined);
  });

  const { owningNodes, relocated } = await assignOwningNodes(head, afters, work.stored);
  const effects: Effect[] = [];
  await work.each(changes, (change) => {
    const oldOwningNode = work.stored.get(change.id)?.owningNode;
    effects.push({
      change,
      after: afters.get(change.id),
      owningNode: owningNodes.get(change.id) ?? oldOwningNode ?? "",
      oldOwningNode,
    });
  });
  return { effects, relocated, nameConflict };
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
