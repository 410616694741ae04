import type { DisplayFlags } from "../arguments/options.js";
import { findWithin } from "../arguments/target.js";
import { withSession } from "../connection/connection.js";
import { changesToJson, printChanges, printTree, treeToJson } from "../reports/difference.js";
import { printJson, printNote } from "../terminal/output.js";

export function runDiff(from: string, to: string, options: DisplayFlags): Promise<void> {
  return withSession(options, async (session) => {
    const { branch, layout = false } = options;
    const before = { branch, at: from };
    const after = { branch, at: to };
    const tree = options.tree ?? layout;
    const within = await findWithin(session, options, [after, before]);
    const difference = await session.compare(before, after, { within, tree });
    if (options.json) return printJson(tree ? treeToJson(difference) : changesToJson(difference));
    if (difference.changes.length === 0) printNote("No differences");
    if (tree) printTree(difference, layout);
    else printChanges(difference);
  });
}
