/** Describes the files of a working copy. Text names them from the current folder, and JSON from the top folder. */
import { join, relative } from "node:path";
import type { FileConflict, FileStatus, FileUpdates, WorkingCopy } from "@orrery/working-copy";
import { count, print, printNote } from "../terminal/output.js";

const MOST_FILES_SHOWN = 20;
const STATE_WIDTH = "conflict".length;

export const HOW_TO_RESOLVE =
  "The files keep your values. Choose with: orrery resolve mine|theirs [FILE...], and then run: orrery commit";

export function nameOf({ folder }: WorkingCopy, path: string): string {
  return relative(".", join(folder, path)) || ".";
}

export function describeFile(copy: WorkingCopy, { path, state, from }: FileStatus): string {
  const origin = from === undefined ? "" : `${nameOf(copy, from)} → `;
  return fileLine(state, origin + nameOf(copy, path));
}

function fileLine(state: string, name: string): string {
  return `  ${state.padEnd(STATE_WIDTH)}  ${name}`;
}

export function printFiles(copy: WorkingCopy, files: readonly FileStatus[]): void {
  printFirst(files.map((file) => describeFile(copy, file)));
}

export function printUpdates(copy: WorkingCopy, { written, removed }: FileUpdates): void {
  printFirst([
    ...written.map((path) => fileLine("updated", nameOf(copy, path))),
    ...removed.map((path) => fileLine("removed", nameOf(copy, path))),
  ]);
}

function printFirst(lines: readonly string[]): void {
  lines.slice(0, MOST_FILES_SHOWN).forEach(print);
  if (lines.length > MOST_FILES_SHOWN) print(`  and ${lines.length - MOST_FILES_SHOWN} more, which --json lists`);
}

export function describeConflict({ message, object, mergedText }: FileConflict): string {
  return `${message}${mergedText === undefined ? "" : "; its lines can be merged: orrery resolve merged"}  [${object}]`;
}

export function printConflicts(copy: WorkingCopy, conflicts: readonly FileConflict[]): void {
  if (conflicts.length === 0) return;
  print(`${count(conflicts.length, "conflict")}:`);
  printFirst(conflicts.map((conflict) => `  ${nameOf(copy, conflict.path)}: ${describeConflict(conflict)}`));
  print(HOW_TO_RESOLVE);
}

export function warnOfStaleFiles(copy: WorkingCopy, paths: readonly string[]): void {
  if (paths.length === 0) return;
  for (const path of new Set(paths)) {
    printNote(
      `warning: ${nameOf(copy, path)} was saved by a stale editor, which had not reloaded it after Orrery rewrote it.`,
    );
  }
  printNote("The changes that it lacked were kept, and merged with your own edits. Reload the files in your editor.");
  printNote("To revert those changes on purpose, make that edit again and run: orrery commit --as-is");
}
