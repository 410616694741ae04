/** Lists a working copy's uncommitted edits, object by object. */
import type { ObjectChange } from "@orrery/client";
import { featureChanges } from "@orrery/client/low-level";
import { changedLinks, changesBetween, labelOf, linesOf, TEXT_FILE_CLASS, type Class } from "@orrery/model";
import { diffIndices } from "node-diff3";
import type { OpenCopy } from "../copy/open-copy.js";
import { readFolder } from "../reading/read-folder.js";
import { differencesBetween } from "../tree/differences.js";
import { isAtOrBelow } from "../tree/scope.js";
import { fileStatuses, type FileStatus } from "./status.js";

/** One object that differs from the base. */
export interface ObjectEdit extends ObjectChange {
  /** The path within the working copy of the file that holds the object. */
  readonly path: string;
}

/** One stretch of a text file that differs from the base. */
export interface LineEdit {
  /** The number of its first line in the edited file. */
  readonly line: number;
  /** The lines that it had, with their line endings. */
  readonly removed: readonly string[];
  /** The lines that it has now. */
  readonly added: readonly string[];
}

/** The uncommitted edits of a working copy. */
export interface WorkingCopyDiff {
  /** The files with edits. A text file that has changed comes with its changed lines. */
  readonly files: readonly (FileStatus & {
    /** The stretches of a text file that have changed. */
    readonly lines?: readonly LineEdit[];
  })[];
  /** The changes of objects and files, as `session.compare` would list them after a commit. */
  readonly changes: readonly ObjectEdit[];
  /** What a person would call the objects that the changes touch or refer to, by id. */
  readonly labels: ReadonlyMap<string, string>;
}

export async function diff(copy: OpenCopy, paths: readonly string[] = [""]): Promise<WorkingCopyDiff> {
  const { base, scope, trees } = copy;
  const { tree } = await readFolder(copy);
  const all = differencesBetween(base, tree);
  const labels = new Map<string, string>();
  const label = (id: string): void => {
    const state = tree.get(id) ?? base.get(id);
    if (state) labels.set(id, labelOf(id, state));
  };
  const changes = all.flatMap(({ id, before, after }) => {
    const path = scope.pathOf(after ? tree : base, id);
    if (path === undefined || !isAtOrBelow(path, paths)) return [];
    return changesBetween(before, after).map(({ kind, class: type, version, deltas }): ObjectEdit => {
      label(id);
      for (const { target } of [...changedLinks(deltas, "insert"), ...changedLinks(deltas, "remove")]) label(target);
      return {
        id,
        kind,
        class: type as Class,
        version,
        deltas: deltas.flatMap((delta) => featureChanges(delta)),
        path,
      };
    });
  });
  const files = fileStatuses(scope, base, tree, all)
    .filter(({ path }) => isAtOrBelow(path, paths))
    .map((file) => {
      const now = tree.paths.get(scope.absolute(file.path));
      const old = now && base.get(now.id);
      if (old?.class !== TEXT_FILE_CLASS) return file;
      const [before = [], after = []] = [old, now].map((node) => linesOf(trees.readContent(node).toString()));
      const lines = diffIndices(before, after).map(({ buffer1Content, buffer2, buffer2Content }) => {
        return { line: buffer2[0] + 1, removed: buffer1Content, added: buffer2Content };
      });
      return { ...file, lines };
    });
  return { files, changes, labels };
}
