import type { MergeConflict } from "@orrery/client";
import { changeToJson } from "./changes.js";

const MOST_SHOWN = 200;

/** Returns the name by which `--resolve` refers to a conflict. */
export function conflictKey({ object, feature }: MergeConflict): string {
  return feature === null ? object : `${object}.${feature}`;
}

export function conflictToJson({ sourceChange, targetChange, ...conflict }: MergeConflict): object {
  return {
    ...conflict,
    sourceChange: sourceChange && changeToJson(sourceChange),
    targetChange: targetChange && changeToJson(targetChange),
  };
}

/** Returns a line for each conflict, followed by the ways to resolve them. */
export function describeConflicts(conflicts: readonly MergeConflict[]): string[] {
  const lines = conflicts.slice(0, MOST_SHOWN).map((conflict) => {
    const offer = conflict.mergedText === null ? "" : "; its lines can be merged";
    return `  ${conflict.message}${offer}  [${conflictKey(conflict)}]`;
  });
  if (conflicts.length > lines.length) lines.push(`  and ${conflicts.length - lines.length} more, which --json lists`);
  lines.push("Settle all with --prefer source|target, or each with --resolve 'WHAT-IS-IN-BRACKETS=source|target'.");
  if (conflicts.some(({ mergedText }) => mergedText !== null)) {
    lines.push(
      "Keep both sides' lines with --merge-texts, or in one text with --resolve 'WHAT-IS-IN-BRACKETS=merged'.",
    );
  }
  return lines;
}
