import { printCommitResult } from "../reports/commit-summary.js";
import { openTransaction, withSession } from "../connection/connection.js";
import type { CommitOptions } from "../arguments/options.js";

export function runRevert(point: string, options: CommitOptions): Promise<void> {
  return withSession(options, async (session) => {
    const transaction = await openTransaction(session, options);
    await transaction.revert(point);
    printCommitResult(await transaction.commit({ comment: options.m ?? `Revert to ${point}` }), options);
  });
}
