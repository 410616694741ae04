/** The commands `merge`, `pick` and `undo`, which differ only in their source. */
import { MergeConflictError } from "@orrery/client";
import type { MergeChoice, MergeConflict, MergeOptions, MergeSide, MergeSource } from "@orrery/client";
import type { PointLike, Session, Transaction } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import type { CommitOptions, DisplayFlags } from "../arguments/options.js";
import { findWithin } from "../arguments/target.js";
import { openTransaction, withSession } from "../connection/connection.js";
import { countsOf, describeCounts, printCommitResult } from "../reports/commit-summary.js";
import { printTree, treeToJson } from "../reports/difference.js";
import { conflictKey, conflictToJson, describeConflicts } from "../reports/merge-conflicts.js";
import { warnOfUnlinkedUris } from "../reports/unlinked-uris.js";
import { count, print, printJson } from "../terminal/output.js";

export interface MergeFlags extends CommitOptions, DisplayFlags {
  readonly prefer?: MergeSide;
  /** The resolution to take, by the key of each conflict. */
  readonly resolve?: ReadonlyMap<string, MergeChoice>;
  readonly mergeTexts?: boolean;
  readonly dryRun?: boolean;
  readonly sourceBase?: string;
  readonly targetBase?: string;
}

interface Operation {
  readonly verb: "merge" | "pick" | "undo";
  readonly source: MergeSource;
  /** The commit's comment, unless `-m` gives one. */
  readonly comment: string;
  apply(transaction: Transaction, options: MergeOptions): Promise<unknown>;
}

export function runMerge(text: string, flags: MergeFlags): Promise<void> {
  return withSession(flags, async (session) => {
    const source = await sourceOf(session, text);
    await run(session, flags, {
      verb: "merge",
      source,
      comment: `Merge ${text}`,
      apply: (transaction, options) => transaction.merge(source, options),
    });
  });
}

export function runSingleCommit(verb: "pick" | "undo", position: number, flags: MergeFlags): Promise<void> {
  return withSession(flags, (session) =>
    run(session, flags, {
      verb,
      source: verb === "pick" ? { pick: position } : { undo: position },
      comment: `${verb === "pick" ? "Pick" : "Undo"} commit ${position}`,
      apply: (transaction, options) => transaction[verb](position, options),
    }),
  );
}

async function run(session: Session, flags: MergeFlags, operation: Operation): Promise<void> {
  if (flags.dryRun) return preview(session, flags, operation);
  if (flags.within !== undefined || flags.layout) {
    const message = `--within and --layout only choose what --dry-run prints. Leave them out to ${operation.verb} everything.`;
    throw new OrreryError("INVALID_ARGUMENT", message);
  }
  const transaction = await openTransaction(session, flags);
  try {
    await withResolutions(flags, operation, (options) => operation.apply(transaction, options));
  } catch (error) {
    if (!(error instanceof MergeConflictError)) throw error;
    const { conflicts } = error;
    if (flags.json) printJson({ conflicts: conflicts.map(conflictToJson) });
    const headline = `The ${operation.verb} has ${count(conflicts.length, "conflict")}, and nothing was stored:`;
    throw new OrreryError("CONFLICT", [headline, ...describeConflicts(conflicts)].join("\n"));
  }
  const commit = await transaction.commit({ comment: flags.m ?? operation.comment });
  printCommitResult(commit, flags);
  await warnOfUnlinkedUris(session, commit);
}

async function preview(session: Session, flags: MergeFlags, operation: Operation): Promise<void> {
  // A lock area brings its own branch.
  const { branch } = flags.area === undefined ? flags : await openTransaction(session, flags);
  const within = await findWithin(session, flags, [{ branch }]);
  const result = await withResolutions(flags, operation, (options) =>
    session.previewMerge(operation.source, { ...options, branch, within, tree: true }),
  );
  const { target, conflicts } = result;
  const counts = countsOf(result);
  if (flags.json) {
    return printJson({ target, ...counts, tree: treeToJson(result), conflicts: conflicts.map(conflictToJson) });
  }
  printTree(result, flags.layout ?? false);
  const summary = `Nothing was stored. The ${operation.verb} has ${describeCounts(counts) || "no changes"}`;
  if (conflicts.length === 0) return print(`${summary}, and no conflict`);
  print(`${summary}, and ${count(conflicts.length, "conflict")}:`);
  describeConflicts(conflicts).forEach(print);
}

/** Runs `work` with the options that the flags stand for, and checks that each `--resolve` has met its conflict. */
async function withResolutions<Result>(
  { prefer, sourceBase, targetBase, resolve: choices, mergeTexts }: MergeFlags,
  { verb }: Operation,
  work: (options: MergeOptions) => Promise<Result>,
): Promise<Result> {
  const unused = new Set(choices?.keys());
  const resolve = (conflict: MergeConflict): MergeChoice | undefined => {
    const key = conflictKey(conflict);
    unused.delete(key);
    return choices?.get(key) ?? (mergeTexts && conflict.mergedText !== null ? "merged" : undefined);
  };
  const result = await work({ prefer, sourceBase, targetBase, ...((choices ?? mergeTexts) && { resolve }) });
  if (unused.size === 0) return result;
  // Otherwise --prefer would settle a mistyped conflict, perhaps for the other side.
  const message = `The ${verb} has no conflict ${[...unused].join(", ")}, so nothing was stored. Run it without --resolve and --prefer to list them.`;
  throw new OrreryError("NOT_FOUND", message);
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
