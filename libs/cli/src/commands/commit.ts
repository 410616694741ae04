import { requireCopy, selectedPaths } from "../arguments/copy-files.js";
import type { PreferOptions } from "../arguments/options.js";
import { withSession } from "../connection/connection.js";
import { printFileWarnings } from "../reports/file-warnings.js";
import { printFiles, printUpdates, warnOfStaleFiles } from "../reports/working-copy.js";
import { count, print, printJson } from "../terminal/output.js";
import { withProgress } from "../terminal/progress.js";

export interface CommitCommandOptions extends PreferOptions {
  readonly m?: string;
  readonly asIs?: boolean;
  readonly formatting?: boolean;
  readonly metamodel?: string[];
  readonly plain?: string[];
}

export async function runCommit(files: readonly string[], options: CommitCommandOptions): Promise<void> {
  const { m: comment, asIs, formatting, metamodel: metamodels, plain, prefer } = options;
  const copy = requireCopy();
  const paths = await selectedPaths(copy, files);
  const onStale = (stale: readonly string[]): void => warnOfStaleFiles(copy, stale);
  await withSession(options, async (session) => {
    const result = await withProgress("Committing", () =>
      copy.commit(session, { comment, paths, asIs, formatting, metamodels, plain, prefer, onStale }),
    );
    printFileWarnings(result.warnings);
    if (options.json) return printJson(result);
    print(result.committed ? `Committed to ${copy.branch} at position ${result.position}` : "Nothing to commit");
    if (result.committed) printFiles(copy, result.files);
    else if (result.reformatted.length > 0) {
      const files = count(result.reformatted.length, "file");
      print(`Only the formatting of ${files} has changed. To store it anyway: orrery commit --formatting`);
    }
    if (result.written.length + result.removed.length === 0) return;
    print("These files have changed on disk. Reload them in your editor:");
    printUpdates(copy, result);
  });
}
