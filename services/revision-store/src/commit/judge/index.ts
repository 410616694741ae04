/**
 * Judges a commit: rebases it onto the head, completes what the request left out, and checks the result. The output is
 * the effect as applied, so code that replays the log never merges or judges. The judge reads only through `Head`.
 */
import { forEachInSlices } from "@orrery/io";
import { deletionOf, lazyCreationOf, type Change, type Revision } from "@orrery/model";
import type { OrreryError } from "@orrery/protocol";
import type { Effect, Head, ObjectAtHead, Relocated } from "../../leader/head.js";
import { checkChanges } from "./checks.js";
import { completeEnds } from "./completion.js";
import { completeDeletions } from "./deletion.js";
import { assignOwningNodes } from "./owning-nodes.js";
import { rebase } from "./rebase.js";
import { WorkingSet } from "./working-set.js";

export interface Judgement {
  readonly effects: Effect[];
  readonly relocated: Relocated[];
  /**
   * The refusal of a commit that would give two nodes the same path. The caller must throw it after checking the
   * author's rights, because a user who may not write there must not learn which names are taken.
   */
  readonly nameConflict: OrreryError | undefined;
}

export interface JudgeOptions {
  readonly perObjectConflicts?: boolean | undefined;
  /** Whether the author may read every object, so that a refusal can name objects by their values. */
  readonly mayReadAll?: boolean;
}

/**
 * Judges changes that were made at the position `base`. It empties `requested` as it goes, because for a large commit
 * the request would otherwise be half of the memory in use.
 */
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
  await forEachInSlices(work.drafts, ([id, draft]) => {
    const before = work.stored.get(id);
    const deltas = !before || work.deleted.has(id) ? [] : draft.deltas();
    if (before && deltas.length === 0) return;
    // Versions count per branch, so the first change to an inherited object is version 1.
    const version = before && before.position > head.branch.base ? before.revision.version + 1 : 1;
    const after = { id, class: draft.class, version, values: draft.values };
    changes.push(before ? { id, kind: "update", class: draft.class, version, deltas } : lazyCreationOf(after));
    afters.set(id, after);
  });
  const nameConflict = await checkChanges(work, changes);
  await forEachInSlices(work.deleted, (id) => {
    changes.push(deletionOf((work.stored.get(id) as ObjectAtHead).revision));
    afters.set(id, undefined);
  });

  const { owningNodes, relocated } = await assignOwningNodes(head, afters, work.stored);
  const effects: Effect[] = [];
  await forEachInSlices(changes, (change) => {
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
