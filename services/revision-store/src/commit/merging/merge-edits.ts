import { mergeStates, type Change, type Sides } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { BranchHead, CommitOutcome } from "../../leader/branch-head.js";
import { divergenceOf } from "../../storage/changed-objects.js";
import type { History } from "./authors.js";
import { describeConflicts } from "./conflicts.js";
import { guessConflicts } from "./guesses.js";
import { overlaid, readAs, shapedAs, targetOf } from "./head-side.js";

const SIDE_NAMES = { source: "in your edits", target: "in the repository" };

/**
 * Merges an import's side commit into a branch's head, and returns the changes to the head or throws the conflicts.
 * Like any commit on an old base, the side commit counts as the later of the two sides.
 */
export async function mergeEdits(
  side: CommitOutcome,
  head: BranchHead,
  guessed: readonly string[],
): Promise<readonly Change[]> {
  const { metamodel } = head;
  const fork = side.head.stored;
  const base = readAs(metamodel, fork);
  const afters = new Map(side.effects.map(({ change, after }) => [change.id, after && shapedAs(metamodel, after)]));
  const sides: Sides = {
    sourceBase: base,
    targetBase: base,
    source: overlaid(base, afters),
    target: targetOf(head, fork),
  };
  const history: History = (ids) => head.changesSince(ids, divergenceOf(head.stored, fork));
  const histories = { target: history };
  const { changes, conflicts } = await mergeStates(sides, [...afters.keys()], { earlier: "target", histories });
  const problems = await guessConflicts(guessed, sides, history);
  if (conflicts.length + problems.length === 0) return changes;

  for await (const page of describeConflicts(conflicts, sides, SIDE_NAMES, histories)) {
    for (const { message, object, feature, source, target, targetUser, targetPosition } of page) {
      const author = targetPosition > 0 ? { user: targetUser, position: targetPosition } : {};
      problems.push({ message, object, feature: feature || undefined, mine: source, theirs: target, ...author });
    }
  }
  const headline =
    "Your edits conflict with commits made since their base. Take these out or agree on them, and try again:";
  throw OrreryError.listing("CONFLICT", headline, problems);
}
