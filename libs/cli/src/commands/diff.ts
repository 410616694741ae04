import { changeToJson, describeChange } from "../reports/changes.js";
import { withSession } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson, printNote } from "../terminal/output.js";

export function runDiff(from: string, to: string, options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const { branch } = options;
    const { changes, labels } = await session.compare({ branch, at: from }, { branch, at: to });
    const label = (id: string): string => labels.get(id) ?? id;
    if (options.json) return printJson(changes.map((change) => ({ ...changeToJson(change), label: label(change.id) })));
    if (changes.length === 0) printNote("No differences");
    for (const change of changes)
      for (const line of describeChange(change, label)) print(`${label(change.id)}: ${line}`);
  });
}
