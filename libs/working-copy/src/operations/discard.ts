/** Takes uncommitted edits back. It also works on files that are damaged. */
import { createReadStream, mkdirSync, mkdtempSync } from "node:fs";
import { dirname, join } from "node:path";
import { writeWholeFile } from "@orrery/client/low-level";
import { hasCode, OrreryError } from "@orrery/protocol";
import type { OpenCopy } from "../copy/open-copy.js";
import { scan, type DiskFile } from "../disk/scan.js";
import { readFolder } from "../reading/read-folder.js";
import { flushFolder } from "../storage/blobs.js";
import { STATE_FOLDER } from "../storage/location.js";
import type { FileConflict } from "../storage/state.js";
import { isAtOrBelow } from "../tree/scope.js";
import { refuseEntangled, select, withSelected } from "../tree/selection.js";
import { planWrites, updatesOf, type FileUpdates } from "./check-out.js";

/** What `WorkingCopy.discard` has done. */
export interface DiscardResult extends FileUpdates {
  /** The folder with copies of the files as they were. It is null if no file was replaced or removed. */
  readonly keptIn: string | null;
}

export async function discard(copy: OpenCopy, paths: readonly string[] = [""]): Promise<DiscardResult> {
  const { base, known, scope, state, trees } = copy;
  if (state.pendingCommit) {
    const message = "A commit was interrupted, and may have been stored. Finish it first: orrery commit";
    throw new OrreryError("FAILED_PRECONDITION", message);
  }
  const isWanted = (path: string): boolean => isAtOrBelow(path, paths);
  const selection = select(scope, base, known, isWanted);
  refuseEntangled(selection, "discard");
  if (!paths.includes("")) await refuseUnreadEntangled(copy, isWanted);
  const target = paths.includes("") ? base : withSelected(known, selection, "before");

  const recorded = new Map(state.digests);
  const scanned = await scan(copy.folder, recorded.keys());
  // The other files keep their recorded digests, so that their edits are still found afterwards.
  const digests = new Map([...recorded].filter(([path]) => !isWanted(path)));
  for (const [path, { digest }] of scanned) if (isWanted(path)) digests.set(path, digest);
  const outdated = new Set([...digests].flatMap(([path, digest]) => (recorded.get(path) === digest ? [] : path)));
  const plan = await planWrites(copy, { tree: known, digests, outdated }, target);

  const keptIn = await keep(
    copy.folder,
    plan.writes.flatMap(({ path }) => scanned.get(path) ?? []),
  );
  const targetName = await trees.save(target);
  const rewritten = plan.writes.map(({ path }) => path).filter((path) => !isWanted(path));
  const rewrite = { before: state.known, after: targetName, paths: rewritten, missed: [] };
  // A discarded file has every rewrite, even one that it had missed.
  const rewrites = state.rewrites.map((each) => ({ ...each, missed: each.missed.filter((path) => !isWanted(path)) }));
  const isOpen = (conflict: FileConflict): boolean => !isWanted(scope.pathOf(known, conflict.object) ?? conflict.path);
  await copy.update({
    known: targetName,
    digests: [...plan.digests],
    reformatted: state.reformatted.filter((path) => plan.digests.get(path) === recorded.get(path)),
    guessed: state.guessed.filter((id) => !isWanted(scope.pathOf(base, id) ?? "")),
    merges: state.merges
      .map((merge) => ({ ...merge, open: merge.open.filter(isOpen) }))
      .filter(({ open }) => open.length > 0),
    rewrites: rewritten.length > 0 ? [...rewrites, rewrite] : rewrites,
    pendingWrites: plan.writes,
  });
  return { ...updatesOf(plan.writes), keptIn };
}

/** Taking back one half of a move would leave an object in both files or in neither. */
async function refuseUnreadEntangled(copy: OpenCopy, isWanted: (path: string) => boolean): Promise<void> {
  try {
    refuseEntangled(select(copy.scope, copy.base, (await readFolder(copy)).tree, isWanted), "discard");
  } catch (error) {
    if (!hasCode(error, "INVALID_FILE")) throw error;
  }
}

async function keep(folder: string, files: readonly DiskFile[]): Promise<string | null> {
  if (files.length === 0) return null;
  const parent = join(folder, STATE_FOLDER, "discarded");
  mkdirSync(parent, { recursive: true });
  const keptIn = mkdtempSync(join(parent, `${new Date().toISOString().slice(0, 19).replaceAll(":", "-")}-`));
  for (const { path, name } of files) {
    mkdirSync(dirname(join(keptIn, path)), { recursive: true });
    await writeWholeFile(join(keptIn, path), createReadStream(name));
    await flushFolder(dirname(join(keptIn, path)));
  }
  await flushFolder(parent);
  return keptIn;
}
