import { meta } from "@orrery/client";
import { printCommitResult } from "../reports/commit-summary.js";
import { openTransaction, withSession } from "../connection/connection.js";
import type { CommitOptions } from "../arguments/options.js";
import { findTarget } from "../arguments/target.js";

export function runRm(texts: readonly string[], options: CommitOptions): Promise<void> {
  return withSession(options, async (session) => {
    const transaction = await openTransaction(session, options);
    // Find all targets first, because a removal shifts the indexes in later fragments.
    const targets = await Promise.all(texts.map((text) => findTarget(transaction, text)));
    for (const target of targets) {
      if ("node" in target) target.node.delete();
      else meta(target.object).remove();
    }
    printCommitResult(await transaction.commit({ comment: options.m }), options);
  });
}
