import { OrreryError } from "@orrery/protocol";
import type { PullResult, WorkingCopy } from "@orrery/working-copy";
import { requireCopy } from "../arguments/copy-files.js";
import type { ClientOptions, PreferOptions } from "../arguments/options.js";
import { withSession } from "../connection/connection.js";
import { printConflicts, printUpdates, warnOfStaleFiles } from "../reports/working-copy.js";
import { count, print, printJson, printNote } from "../terminal/output.js";
import { withProgress } from "../terminal/progress.js";

export interface PullCommandOptions extends PreferOptions {
  readonly asIs?: boolean;
  readonly recover?: boolean;
}

export function runPull(options: PullCommandOptions): Promise<void> {
  const { prefer, asIs, recover } = options;
  const copy = requireCopy();
  return withSession(options, async (session) => {
    const result = await withProgress("Pulling", () =>
      recover ? copy.recover(session, { prefer, asIs }) : copy.pull(session, { prefer, asIs }),
    );
    const isQuiet = result.written.length + result.removed.length + result.conflicts.length === 0;
    if (recover) printNote("Whatever the repository has lost is now an uncommitted edit. See: orrery status");
    report(copy, isQuiet ? "Up to date with" : "Pulled", result, options);
  });
}

export function runSwitch(branch: string, options: PreferOptions): Promise<void> {
  const copy = requireCopy();
  const { area, branch: left } = copy;
  return withSession(options, async (session) => {
    const result = await withProgress("Switching", () => copy.switch(session, branch, { prefer: options.prefer }));
    if (area !== null && copy.area === null) {
      printNote(`Your locks stay on ${left}. Free them with: orrery unlock --area ${area}`);
    }
    report(copy, "Switched to", result, options);
  });
}

function report(copy: WorkingCopy, verb: string, result: PullResult, { json }: ClientOptions): void {
  const { branch, position, conflicts, stale } = result;
  warnOfStaleFiles(copy, stale);
  if (json) {
    printJson(result);
  } else {
    print(`${verb} ${branch} at position ${position}`);
    printUpdates(copy, result);
    printConflicts(copy, conflicts);
  }
  if (conflicts.length === 0) return;
  throw new OrreryError("CONFLICT", `Resolve ${count(conflicts.length, "conflict")} before you commit.`);
}
