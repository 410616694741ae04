/** Stores a working copy's edits as one commit, which the server combines with what others have committed. */
import { randomUUID } from "node:crypto";
import { resolve } from "node:path";
import type { CallOptions, Session } from "@orrery/client";
import { claimNamedContent, fileSource, uploadValues, withSource } from "@orrery/client/low-level";
import { changesBetween, encodeChange, lazyCreationOf, NODE_CLASS, sameState } from "@orrery/model";
import { hasCode, OrreryError, pb } from "@orrery/protocol";
import { findMetamodels, type FileWarning } from "@orrery/xmi";
import type { OpenCopy } from "../copy/open-copy.js";
import { readFolder, recordedReading } from "../reading/read-folder.js";
import { baseOf, lastPullOf, type ConflictSide, type FileConflict } from "../storage/state.js";
import { differencesBetween, type Difference } from "../tree/differences.js";
import { contentOf } from "../tree/render.js";
import { isAtOrBelow } from "../tree/scope.js";
import { refuseEntangled, select, withSelected } from "../tree/selection.js";
import type { Tree } from "../tree/tree.js";
import { checkOut, joinUpdates, type FileUpdates } from "./check-out.js";
import { pull } from "./pull.js";
import { resolveConflicts } from "./resolve.js";
import { resume, sendPendingCommit } from "./resume.js";
import { fileStatuses, type FileStatus } from "./status.js";

/** The options of `WorkingCopy.commit`. */
export interface CommitFilesOptions extends CallOptions {
  /** The commit's comment. */
  readonly comment?: string | undefined;
  /** Commits only the files at or below these paths within the working copy. By default all are committed. */
  readonly paths?: readonly string[] | undefined;
  /** Takes every file as it is. Use it to take back on purpose what a pull has brought. */
  readonly asIs?: boolean | undefined;
  /** Resolves every conflict for this side. By default a conflict stops the commit. */
  readonly prefer?: ConflictSide | undefined;
  /** Also commits the files that differ only in their formatting, or have only lost comments. */
  readonly formatting?: boolean | undefined;
  /** More places to look for packages in, as for `importFiles`. The working copy remembers them. */
  readonly metamodels?: readonly string[] | undefined;
  /** More patterns of files to store as they are, and not as models. The working copy remembers them. */
  readonly plain?: readonly string[] | undefined;
  /** Is told of the files of a stale editor as soon as they have been put right, even if the commit then fails. */
  readonly onStale?: ((paths: readonly string[]) => void) | undefined;
}

/** What `WorkingCopy.commit` has done. It changes files only to restore a colleague's change or to correct a link. */
export interface CommitFilesResult extends FileUpdates {
  /** Whether a commit was stored. It is false if the repository had all that the files say. */
  readonly committed: boolean;
  /** The position of the commit, or the working copy's position if nothing was stored. */
  readonly position: number;
  /** The files whose edits were sent. */
  readonly files: readonly FileStatus[];
  /** The files that an editor saved without having reloaded them. The colleagues' changes were kept. */
  readonly stale: readonly string[];
  /** The files that were left out because they differ only in their formatting. The option `formatting` takes them. */
  readonly reformatted: readonly string[];
  /** What the files have that is not stored as it stands. */
  readonly warnings: readonly FileWarning[];
}

/** A conflict on the server may be one that a merge by lines can resolve, or may be gone by the time of the pull. */
const MOST_ATTEMPTS = 4;
const MOST_FILES_NAMED = 3;

/** A commit that is `automatic` takes the files that have no open conflict, and gets a comment that names them. */
export async function commit(
  copy: OpenCopy,
  session: Session,
  options: CommitFilesOptions,
  automatic = false,
): Promise<CommitFilesResult> {
  const { paths, asIs, formatting, prefer, metamodels = [], plain = [] } = options;
  const interrupted = await resume(copy, session);
  if (metamodels.length + plain.length > 0) {
    await findMetamodels(metamodels);
    await copy.update({
      metamodels: [...new Set([...copy.state.metamodels, ...metamodels.map((place) => resolve(place))])],
      plain: [...new Set([...copy.state.plain, ...plain])],
    });
  }
  const reading = await readFolder(copy, { session, asIs, formatting });
  const updates = reading.saved.length > 0 ? [await checkOut(copy, reading, reading.tree)] : [];
  const stale = reading.stale.flatMap((group) => group.paths);
  if (stale.length > 0) options.onStale?.([...stale]);
  const resultOf = (response: pb.CommitResponse | undefined, files: FileStatus[]): CommitFilesResult => {
    const stored = [response, interrupted].find((each) => each?.commit);
    const position = stored?.position ?? lastPullOf(copy.state).point.position;
    return {
      ...joinUpdates(updates),
      committed: stored !== undefined,
      position,
      files,
      stale,
      reformatted: copy.state.reformatted.filter((path) => !paths || isAtOrBelow(path, paths)),
      warnings: reading.warnings,
    };
  };

  // A colleague may have brought back the same lost commits since the recovery, which the server cannot tell.
  if (copy.state.lost) updates.push(await pull(copy, session, copy.state.branch.id, {}));
  for (let attempt = 1; ; attempt++) {
    if (prefer && copy.conflicts.length > 0) {
      updates.push(await resolveConflicts(copy, prefer, () => true, recordedReading(copy)));
    }
    if (!automatic) refuseConflicts(copy.conflicts);
    const inConflict = new Set(
      copy.conflicts.flatMap(({ path, object }) => [path, copy.scope.pathOf(copy.known, object)]),
    );
    const { base, known, scope } = copy;
    const selection = select(
      scope,
      base,
      known,
      (path) => !inConflict.has(path) && (!paths || isAtOrBelow(path, paths)),
    );
    if (!automatic) refuseEntangled(selection, "commit");
    if (selection.differences.length === 0) return resultOf(undefined, []);
    const tree = paths || inConflict.size > 0 ? withSelected(base, selection, "after") : known;
    const differences = tree === known ? selection.differences : differencesBetween(base, tree);
    if (differences.length === 0) return resultOf(undefined, []);
    const files = fileStatuses(scope, base, tree, differences);
    const { comment = automatic ? `Saved ${namesOf(files.map(({ path }) => path))}` : "" } = options;
    try {
      return resultOf(await send(copy, session, tree, differences, comment), files);
    } catch (error) {
      if (hasCode(error, "LOCKED") || hasCode(error, "PERMISSION_DENIED")) {
        throw withFiles(error, (id) => scope.pathOf(tree, id) ?? scope.pathOf(base, id));
      }
      if (!hasCode(error, "CONFLICT") || attempt === MOST_ATTEMPTS) throw error;
    }
    const pulled = await pull(copy, session, copy.state.branch.id, {});
    updates.push(pulled);
    stale.push(...pulled.stale);
    if (pulled.stale.length > 0) options.onStale?.(pulled.stale);
  }
}

function namesOf(paths: readonly string[]): string {
  const more = paths.length > MOST_FILES_NAMED ? ` and ${paths.length - MOST_FILES_NAMED} more` : "";
  return paths.slice(0, MOST_FILES_NAMED).join(", ") + more;
}

/** Adds to a refusal the files that its objects are in, since the server knows the objects only by their ids. */
function withFiles(refusal: OrreryError, pathOf: (id: string) => string | undefined): OrreryError {
  const { code, message, problems } = refusal;
  const paths = new Set(problems.flatMap(({ object }) => (object && pathOf(object)) || []));
  if (paths.size === 0) return refusal;
  const advice = `The refused edits are in ${namesOf([...paths])}. To commit the other files, name them: orrery commit FILE...`;
  return new OrreryError(code, `${message}\n${advice}`, { problems, cause: refusal });
}

function refuseConflicts(conflicts: readonly FileConflict[]): void {
  if (conflicts.length === 0) return;
  throw OrreryError.listing(
    "CONFLICT",
    "Nothing was committed, since your edits conflict with the repository. Your files keep your values. " +
      "Choose with: orrery resolve mine|theirs [FILE...]",
    conflicts.map(({ path, message, object, feature, mine, theirs }) => {
      return { message: `${path}: ${message}`, object, feature: feature ?? undefined, mine, theirs };
    }),
  );
}

async function send(
  copy: OpenCopy,
  session: Session,
  tree: Tree,
  differences: readonly Difference[],
  comment: string,
): Promise<pb.CommitResponse> {
  const { state, trees, signal } = copy;
  const client = session.state.requireClient();
  const changes = differences.flatMap(({ before, after }) =>
    !before && after ? lazyCreationOf(after) : changesBetween(before, after),
  );
  const contents = differences.flatMap(({ before, after }) => {
    const content = after?.class.isA(NODE_CLASS) ? contentOf(after) : undefined;
    return content && content.id !== contentOf(before)?.id
      ? withSource(content, fileSource(trees.blobs.pathOf(content.id)))
      : [];
  });
  await uploadValues(client, contents, signal);
  const objects = differences.flatMap(({ after }) => (after && !after.class.isA(NODE_CLASS) ? after : []));
  await claimNamedContent(client, objects, [], signal);

  const request = pb.CommitRequest.fromPartial({
    requestId: randomUUID(),
    base: { branch: state.branch.id, position: 0 },
    editsOf: baseOf(state).point,
    comment,
    guessed: state.guessed.filter((id) => copy.base.get(id) && sameState(tree.get(id), copy.known.get(id))),
    locks: await lockTermsOf(copy, session),
  });
  request.changes = changes.map((change) => encodeChange(change));
  const saved = await trees.blobs.put(pb.CommitRequest.encode(request).finish());
  await copy.update({ pendingCommit: { request: saved, tree: await trees.save(tree), user: session.user } });
  return sendPendingCommit(copy, session);
}

/** The lock area may have been deleted, by its owner or by an administrator. */
async function lockTermsOf({ state, signal }: OpenCopy, session: Session): Promise<pb.LockTerms | undefined> {
  const { area } = state;
  if (area === null || !(await session.locks.areas({ user: session.user, signal })).some(({ id }) => id === area))
    return undefined;
  return pb.LockTerms.fromPartial({ owner: { area } });
}
