import { readPackageFiles } from "@orrery/client";
import { describeCounts } from "../commit-summary.js";
import { withSession } from "../connection.js";
import type { Assignment, CommitOptions } from "../options.js";
import { print, printJson } from "../output.js";

export interface EvolveOptions extends CommitOptions {
  readonly rename?: readonly Assignment[];
  readonly drop?: readonly string[];
  readonly convert?: readonly string[];
}

export function runEvolve(files: readonly string[], options: EvolveOptions): Promise<void> {
  return withSession(options, async (session) => {
    const { area, drop, convert, m: comment } = options;
    const areas = area === undefined ? [] : await session.locks.areas();
    const branch = options.branch ?? areas.find(({ id }) => id === area)?.branch;
    const rename = Object.fromEntries((options.rename ?? []).map(({ feature, text }) => [feature, text]));
    const packages = await readPackageFiles(session, files, { branch });
    const result = await session.evolvePackages(packages, { branch, area, comment, rename, drop, convert });
    if (options.json) return printJson(result);
    if (!result.stored) return print("Nothing changed");
    print(`Committed at position ${result.position}: ${describeCounts(result) || "no object changed"}`);
    for (const uri of result.evolved) print(`New version of ${uri}`);
  });
}
