/**
 * Resolves conflicts. The files have "mine" from the start, so choosing that only closes a conflict. For any other
 * choice, the merge is made again, and what that changes is merged into the files as they are now.
 */
import { diffStates } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { OpenCopy } from "../copy/open-copy.js";
import { keyOf, type MergeInput } from "../merging/merge-input.js";
import { mergeTrees, mergeWhole, type MergedTrees } from "../merging/merge-trees.js";
import type { Reading } from "../reading/read-folder.js";
import type { ConflictChoice, FileConflict, OpenMerge } from "../storage/state.js";
import type { Tree } from "../tree/tree.js";
import { checkOut, type FileUpdates } from "./check-out.js";

/** Returns the id of an object that is given by its id, or as `PATH#FRAGMENT` in the files as they were last read. */
export function idAt({ known, scope }: OpenCopy, address: string): string {
  const hash = address.lastIndexOf("#");
  if (hash < 0) return address;
  const file = known.paths.get(scope.absolute(address.slice(0, hash)));
  const id = file && known.models.has(file.id) ? known.document(file.id).find(address.slice(hash + 1)) : undefined;
  if (id !== undefined) return id;
  const message = `The files have no object ${address}. Name its file, or give the id that this lists: orrery status`;
  throw new OrreryError("NOT_FOUND", message);
}

/** `reading` must have no merges of its own. */
export async function resolveConflicts(
  copy: OpenCopy,
  side: ConflictChoice,
  isWanted: (conflict: FileConflict) => boolean,
  reading: Reading,
): Promise<FileUpdates> {
  let { tree } = reading;
  const merges: OpenMerge[] = [];
  const isResolved = (conflict: FileConflict): boolean =>
    isWanted(conflict) && (side !== "merged" || conflict.mergedText !== undefined);
  for (const merge of copy.state.merges) {
    const choices = { ...merge.choices };
    for (const conflict of merge.open.filter(isResolved)) choices[keyOf(conflict)] = side;
    let open = merge.open.filter((conflict) => !isResolved(conflict));
    if (side !== "mine" && open.length < merge.open.length) {
      const before = await mergeAgain(copy, merge, merge.choices, "mine");
      const after = await withTheirs(copy, merge, choices);
      const input = { base: before.tree, mine: tree, theirs: after.tree, guessed: [] };
      const merging = side === "merged" ? mergeLines(copy, input) : mergeWhole(copy.trees, copy.scope, input, side);
      tree = (await merging).tree;
      const remaining = new Set(after.conflicts.map(keyOf));
      open = open.filter((conflict) => remaining.has(keyOf(conflict)) && !choices[keyOf(conflict)]);
    }
    if (open.length > 0) merges.push({ ...merge, open, choices });
  }
  return checkOut(copy, reading, tree, { merges });
}

/**
 * Closes the conflicts in which the repository has since come round to what the files have. Choosing "theirs" for one
 * would bring back a value that nobody wants any more.
 */
export function withoutOvertaken({ base, state }: OpenCopy, theirs: Tree, mine: Tree): OpenMerge[] {
  const agree = (a: Tree, b: Tree, { object, feature }: FileConflict): boolean => {
    const first = a.get(object);
    const second = b.get(object);
    if (!first || !second || first.class !== second.class) return first === second;
    return diffStates(first, second).every((delta) => feature !== null && delta.feature.name !== feature);
  };
  const isOvertaken = (conflict: FileConflict): boolean =>
    agree(mine, theirs, conflict) && !agree(base, theirs, conflict);
  return state.merges.flatMap((merge) => {
    const open = merge.open.filter((conflict) => !isOvertaken(conflict));
    const choices = { ...merge.choices };
    for (const conflict of merge.open) if (!open.includes(conflict)) choices[keyOf(conflict)] = "mine";
    return open.length > 0 ? { ...merge, open, choices } : [];
  });
}

/** Brings merged texts into the files. It fails if that would overwrite an edit that was made after the conflict arose. */
async function mergeLines({ trees, scope }: OpenCopy, input: MergeInput): Promise<MergedTrees> {
  const merged = await mergeTrees(trees, scope, input, () => "merged");
  if (merged.conflicts.length === 0) return merged;
  const headline =
    "These texts have been edited again, and their lines no longer merge. Resolve them as mine or theirs:";
  const problems = merged.conflicts.map(({ path, label, object }) => ({ message: `${path}: ${label}`, object }));
  throw OrreryError.listing("CONFLICT", headline, problems);
}

/** Adds to `choices` the open conflicts that hang together with the chosen ones, and those that follow from them. */
async function withTheirs(
  copy: OpenCopy,
  merge: OpenMerge,
  choices: Record<string, ConflictChoice>,
): Promise<MergedTrees> {
  const open = new Set(merge.open.map(keyOf));
  for (;;) {
    const merged = await mergeAgain(copy, merge, choices, "theirs");
    for (const key of merged.conflicts.map(keyOf)) if (!open.has(key)) choices[key] ??= "theirs";
    if (merged.contradictions.length === 0) return merged;
    const undecided = merged.contradictions.filter((key) => !choices[key]);
    if (undecided.length === 0) {
      const problems = merged.conflicts.filter((conflict) => merged.contradictions.includes(keyOf(conflict)));
      const headline =
        "These conflicts hang together with one that you have resolved as mine. Resolve them as mine too:";
      throw OrreryError.listing(
        "CONFLICT",
        headline,
        problems.map(({ message, object }) => ({ message, object })),
      );
    }
    for (const key of undecided) choices[key] = "theirs";
  }
}

/** An open conflict stands as "mine", and one that the merge has not met before as `otherwise`. */
function mergeAgain(
  { trees, scope }: OpenCopy,
  merge: OpenMerge,
  choices: Readonly<Record<string, ConflictChoice>>,
  otherwise: ConflictChoice,
): Promise<MergedTrees> {
  const open = new Set(merge.open.map(keyOf));
  const input = {
    base: trees.load(merge.base),
    mine: trees.load(merge.mine),
    theirs: trees.load(merge.theirs),
    guessed: merge.guessed,
  };
  return mergeTrees(trees, scope, input, (key) => choices[key] ?? (open.has(key) ? "mine" : otherwise));
}
