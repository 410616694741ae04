/** Checks that a user may write everything that a commit changes or moves. */
import { OrreryError, pb, type Problem } from "@orrery/protocol";
import type { CommitOutcome } from "../../leader/branch-head.js";
import { isReadable, objectsAfter, type AccessView, type ObjectAccess } from "./access-view.js";
import { movedDescendants, transitionsOf, type Transition } from "./transitions.js";

const { WRITE } = pb.Access;

/** Returns the refusal for objects that the user may not read. It is the same whatever was wrong with them. */
export function refusalOfHidden(): OrreryError {
  return refusal([]);
}

/**
 * Throws unless the user may write each affected object both before and after the commit. The rights are those on the
 * branch of `target`, which for a side commit is the branch that it will be merged into.
 */
export async function requireWritable(outcome: CommitOutcome, target: AccessView): Promise<Transition[]> {
  const before = target.objects === outcome.head ? target : target.withObjects(outcome.head, target.position);
  const after = target.withObjects(objectsAfter(outcome), target.position + 1);
  const changes = outcome.effects.map(({ change }) => change);
  const transitions = await transitionsOf(changes, before, after);
  if (target.policy.least === WRITE) return transitions;
  const isRefused = (x: Transition): boolean =>
    (x.before?.access ?? WRITE) < WRITE || (x.after?.access ?? WRITE) < WRITE;
  const refused = transitions.filter(isRefused);
  if (refused.length > 0) throw refusal(refused);
  for await (const level of movedDescendants(transitions, before, after)) {
    if (level.some(isRefused)) throw refusal(level.filter(isRefused));
  }
  return transitions;
}

/**
 * Builds a refusal that names no path, which could be that of a hidden folder, and no object that the user cannot read.
 */
function refusal(refused: readonly Transition[]): OrreryError {
  const problems = refused.flatMap(({ id, before, after }): Problem[] => {
    if (before && !isReadable(before)) return [];
    const what = refusedAction(before, after);
    return [{ message: `${(before ?? after)?.revision.class.name} ${id}: you may not ${what}`, object: id }];
  });
  const headline = "You may not write all that the commit changes. Leave that out, or ask an administrator for access";
  return OrreryError.listing("PERMISSION_DENIED", headline + (problems.length > 0 ? ":" : "."), problems);
}

function refusedAction(before: ObjectAccess | undefined, after: ObjectAccess | undefined): string {
  if (!before) return "create it there";
  if (!after) return "delete it";
  return before.access < WRITE ? "change it" : "leave it so";
}
