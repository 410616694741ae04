import { printCommitResult } from "../reports/commit-summary.js";
import { warnOfUnlinkedUris } from "../reports/unlinked-uris.js";
import { openTransaction, withSession } from "../connection/connection.js";
import type { CommitOptions } from "../arguments/options.js";

export function runMv(path: string, newPath: string, options: CommitOptions): Promise<void> {
  return withSession(options, async (session) => {
    const transaction = await openTransaction(session, options);
    const node = await transaction.getNode(path);
    await node.moveTo(newPath.endsWith("/") ? newPath + node.name : newPath);
    const commit = await transaction.commit({ comment: options.m });
    printCommitResult(commit, options);
    await warnOfUnlinkedUris(session, commit);
  });
}
