import type { Session, Transaction } from "@orrery/client";
import { countsOf, describeCounts, printCommitResult } from "../reports/commit-summary.js";
import { openTransaction, withSession } from "../connection/connection.js";
import type { CommitOptions } from "../arguments/options.js";
import { count, print, printJson, printNote } from "../terminal/output.js";

export interface RevertOptions extends CommitOptions {
  readonly dryRun?: boolean;
}

const MOST_COUNTED = 1000;

export function runRevert(point: string, options: RevertOptions): Promise<void> {
  return withSession(options, async (session) => {
    const transaction = await openTransaction(session, options);
    const counts = countsOf(await transaction.revert(point));
    const changes = describeCounts(counts);
    if (changes && !options.json) {
      printNote(
        `Reverting to ${point} takes back ${await describeCommitsSince(session, transaction, point)}: ${changes}.`,
      );
      printNote("To take back one commit and keep the later ones, use: orrery undo POSITION");
    }
    if (!options.dryRun) {
      return printCommitResult(await transaction.commit({ comment: options.m ?? `Revert to ${point}` }), options);
    }
    if (options.json) printJson({ stored: false, ...counts });
    else print(changes ? "Nothing was stored" : "Nothing would change");
  });
}

async function describeCommitsSince(session: Session, transaction: Transaction, point: string): Promise<string> {
  const [kept] = await positionsOf(session.history({ branch: transaction.branch, at: point, limit: 1 }));
  const newest = await positionsOf(transaction.history(undefined, { limit: MOST_COUNTED + 1 }));
  const commits = newest.filter((position) => position > (kept ?? 0)).length;
  return commits > MOST_COUNTED ? `more than ${MOST_COUNTED} commits` : count(commits, "commit");
}

async function positionsOf(commits: AsyncIterable<{ readonly position: number }>): Promise<number[]> {
  const positions: number[] = [];
  for await (const { position } of commits) positions.push(position);
  return positions;
}
