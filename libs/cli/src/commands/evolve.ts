import type { ChangedDefault } from "@orrery/client";
import { readPackageFiles } from "@orrery/files";
import { describeCounts } from "../reports/commit-summary.js";
import { areaOf, withSession } from "../connection/connection.js";
import type { Assignment, CommitOptions } from "../arguments/options.js";
import { print, printJson } from "../terminal/output.js";

export interface EvolveOptions extends CommitOptions {
  readonly rename?: readonly Assignment[];
  readonly drop?: readonly string[];
  readonly convert?: readonly string[];
  readonly keep?: readonly string[];
  readonly dryRun?: boolean;
}

export function runEvolve(files: readonly string[], options: EvolveOptions): Promise<void> {
  return withSession(options, async (session) => {
    const { drop, convert, keep, dryRun, m: comment } = options;
    const area = await areaOf(session, options);
    const areas = area === undefined ? [] : await session.locks.areas();
    const branch = options.branch ?? areas.find(({ id }) => id === area)?.branch;
    const rename = Object.fromEntries((options.rename ?? []).map(({ feature, text }) => [feature, text]));
    const packages = await readPackageFiles(session, files, { branch });
    const result = await session.evolvePackages(packages, {
      branch,
      area,
      comment,
      rename,
      drop,
      convert,
      keep,
      dryRun,
    });
    if (options.json) return printJson(result);
    if (result.evolved.length === 0) return print("Nothing changed");
    const outcome = dryRun ? "Dry run, nothing stored" : `Committed at position ${result.position}`;
    print(`${outcome}: ${describeCounts(result) || "no object changed"}`);
    for (const uri of result.evolved) print(`New version of ${uri}`);
    for (const change of result.defaults) print(describeDefault(change, result.stored));
  });
}

function describeDefault({ feature, before, after, objects, kept }: ChangedDefault, stored: boolean): string {
  const who = `${feature} has a new default: ${objects} ${objects === 1 ? "object" : "objects"}`;
  if (kept) return `${who} will keep ${before} as their value`;
  const wayOut = stored ? "evolve to the old version, and to this one again with" : "add";
  return `${who} will read ${after} instead of ${before}. To keep their values, ${wayOut} --keep ${feature}`;
}
