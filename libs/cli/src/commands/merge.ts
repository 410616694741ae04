import { MergeConflictError, type MergeConflict, type MergeSide, type PointLike, type Session } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import { changeToJson } from "../reports/changes.js";
import { printCommitResult } from "../reports/commit-summary.js";
import { warnOfUnlinkedUris } from "../reports/unlinked-uris.js";
import { openTransaction, withSession } from "../connection/connection.js";
import type { CommitOptions } from "../arguments/options.js";
import { count, printJson } from "../terminal/output.js";

export interface MergeOptions extends CommitOptions {
  readonly prefer?: MergeSide;
  /** The side to take, by the key of each conflict. */
  readonly resolve?: ReadonlyMap<string, MergeSide>;
  readonly sourceBase?: string;
  readonly targetBase?: string;
}

const MOST_SHOWN = 200;

export function runMerge(source: string, options: MergeOptions): Promise<void> {
  return withSession(options, async (session) => {
    const { prefer, sourceBase, targetBase, resolve: sides } = options;
    const transaction = await openTransaction(session, options);
    const unused = new Set(sides?.keys());
    const sideOf = (conflict: MergeConflict): MergeSide | undefined => {
      unused.delete(keyOf(conflict));
      return sides?.get(keyOf(conflict));
    };
    const resolve = sides && { resolve: sideOf };
    try {
      await transaction.merge(await sourceOf(session, source), { prefer, sourceBase, targetBase, ...resolve });
    } catch (error) {
      throw error instanceof MergeConflictError ? report(error.conflicts, options) : error;
    }
    // Otherwise --prefer would settle a mistyped conflict, perhaps for the other side.
    if (unused.size > 0) {
      const message = `The merge has no conflict ${[...unused].join(", ")}, so nothing was stored. Merge without --resolve and --prefer to list them.`;
      throw new OrreryError("NOT_FOUND", message);
    }
    const commit = await transaction.commit({ comment: options.m ?? `Merge ${source}` });
    printCommitResult(commit, options);
    await warnOfUnlinkedUris(session, commit);
  });
}

/**
 * Interprets the source argument. A point on the target's own branch could not be merged. A bare number or date
 * therefore means the branch with that name, if there is one, and any other number means the commit at that position.
 */
async function sourceOf(session: Session, text: string): Promise<PointLike> {
  if (!/^\d+(-\d\d-\d\d)?$/.test(text)) return text;
  if ((await session.branches.list()).some(({ name }) => name === text)) return { branch: text };
  const position = /^\d+$/.test(text) ? Number(text) : 0;
  if (position === 0 || position > session.position) return text;
  for await (const event of session.events({ from: position, until: position, idsOnly: true })) {
    if (event.kind === "commit") return { branch: event.branch, position };
  }
  return text;
}

function keyOf({ object, feature }: MergeConflict): string {
  return feature === null ? object : `${object}.${feature}`;
}

function report(conflicts: readonly MergeConflict[], { json }: MergeOptions): OrreryError {
  if (json) {
    const plain = conflicts.map(({ sourceChange, targetChange, ...conflict }) => ({
      ...conflict,
      sourceChange: sourceChange && changeToJson(sourceChange),
      targetChange: targetChange && changeToJson(targetChange),
    }));
    printJson({ conflicts: plain });
  }
  const lines = conflicts.slice(0, MOST_SHOWN).map((conflict) => `  ${conflict.message}  [${keyOf(conflict)}]`);
  if (conflicts.length > lines.length) lines.push(`  and ${conflicts.length - lines.length} more, which --json lists`);
  const advice = "Settle all with --prefer source|target, or each with --resolve 'WHAT-IS-IN-BRACKETS=source|target'.";
  const headline = `The merge has ${count(conflicts.length, "conflict")}, and nothing was stored:`;
  return new OrreryError("CONFLICT", [headline, ...lines, advice].join("\n"));
}
