import { OrreryError } from "@orrery/protocol";
import type { LineEdit, WorkingCopy, WorkingCopyDiff } from "@orrery/working-copy";
import { pathWithin } from "@orrery/working-copy/location";
import { requireCopy, selectedPaths, unknownPaths } from "../arguments/copy-files.js";
import type { DisplayFlags } from "../arguments/options.js";
import { changeToJson, describeChange } from "../reports/changes.js";
import { describeFile } from "../reports/working-copy.js";
import { print, printJson, printNote } from "../terminal/output.js";
import { runDiff } from "./diff.js";

export async function runCopyDiff(words: readonly string[], options: DisplayFlags): Promise<void> {
  const copy = requireCopy();
  const [from = "", to = ""] = words;
  if (words.length === 2 && !(await areFiles(copy, words))) return runDiff(from, to, options);
  if (options.within !== undefined || options.tree || options.layout) {
    const message = "--within, --tree and --layout need two points. To narrow the uncommitted edits, name their files.";
    throw new OrreryError("INVALID_ARGUMENT", message);
  }
  const diff = await copy.diff({ paths: await selectedPaths(copy, words) });
  const label = (id: string): string => diff.labels.get(id) ?? id;
  if (options.json) {
    const changes = diff.changes.map((change) => ({
      ...changeToJson(change),
      label: label(change.id),
      path: change.path,
    }));
    return printJson({ files: diff.files, changes });
  }
  if (diff.files.length === 0) printNote("No differences");
  for (const file of diff.files) {
    print(describeFile(copy, file).trimStart());
    if (file.lines) file.lines.forEach(printLines);
    else printChanges(diff, file.path, label);
  }
}

async function areFiles(copy: WorkingCopy, words: readonly string[]): Promise<boolean> {
  const paths = words.flatMap((word) => pathWithin(copy.folder, word) ?? []);
  return paths.length === words.length && (await unknownPaths(copy, paths)).length === 0;
}

function printChanges({ changes }: WorkingCopyDiff, path: string, label: (id: string) => string): void {
  for (const change of changes) {
    if (change.path === path) for (const line of describeChange(change, label)) print(`  ${label(change.id)}: ${line}`);
  }
}

function printLines({ line, removed, added }: LineEdit): void {
  const bare = (text: string): string => text.replace(/\r?\n$/, "");
  print(`  line ${line}:`);
  for (const text of removed) print(`  - ${bare(text)}`);
  for (const text of added) print(`  + ${bare(text)}`);
}
