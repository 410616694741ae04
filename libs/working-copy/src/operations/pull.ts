/** Brings the head of a branch into the files, and merges it with their uncommitted edits. */
import type { CallOptions, Session } from "@orrery/client";
import {
  changesBetween,
  creationOf,
  isRetired,
  keptDefaults,
  labelOf,
  RESOURCE_CLASS,
  withKeptDefaults,
} from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import type { OpenCopy } from "../copy/open-copy.js";
import { mergeWhole } from "../merging/merge-trees.js";
import { withoutRecoveredEntries } from "../merging/recovered-entries.js";
import { readFolder, recordedReading } from "../reading/read-folder.js";
import { checkpointAt } from "../remote/checkpoints.js";
import { fetchContents, fetchTree } from "../remote/fetch-tree.js";
import { digestOf } from "../storage/blobs.js";
import { baseOf, type ConflictSide, type FileConflict } from "../storage/state.js";
import { applyChanges, differencesBetween } from "../tree/differences.js";
import { textOfModel } from "../tree/render.js";
import type { Tree } from "../tree/tree.js";
import { checkOut, joinUpdates, openMerges, type FileUpdates } from "./check-out.js";
import { resolveConflicts, withoutOvertaken } from "./resolve.js";

/** The options of `pull` and `switch`. */
export interface PullOptions extends CallOptions {
  /** Resolves every conflict for this side. By default conflicts stay open, and the files keep your values. */
  readonly prefer?: ConflictSide | undefined;
  /** Takes every file as it is, even one that takes back what an earlier pull brought. */
  readonly asIs?: boolean | undefined;
}

/** What `pull` or `switch` has done. */
export interface PullResult extends FileUpdates {
  /** The path of the branch that the working copy follows. */
  readonly branch: string;
  /** The position of the repository that the files now include. */
  readonly position: number;
  /** The conflicts that are open. `commit` fails until they are resolved. */
  readonly conflicts: readonly FileConflict[];
  /** The files that an editor saved without having reloaded them. The colleagues' changes were put back. */
  readonly stale: readonly string[];
}

export async function pull(
  copy: OpenCopy,
  session: Session,
  branch: number,
  { prefer, asIs }: PullOptions,
): Promise<PullResult> {
  const { trees, scope, signal } = copy;
  let reading = await readFolder(copy, { session, asIs });
  const stale = reading.stale.flatMap(({ paths }) => paths);
  const branches = await session.state.currentBranches(signal);
  if (branches.get(branch)?.deleted) {
    const message = `The branch ${branches.pathOf(branch)} has been deleted. Take your edits to another: orrery switch BRANCH`;
    throw new OrreryError("NOT_FOUND", message);
  }
  const head = { branch, position: session.position };
  const from = baseOf(copy.state).point;
  const { packages } = session.state;
  const evolves = packages.at(from, branches) !== packages.at(head, branches);
  const updates: FileUpdates[] = [];
  if (evolves || (prefer && copy.conflicts.length + reading.merges.length > 0)) {
    updates.push(await checkOut(copy, reading, reading.tree));
    if (prefer) updates.push(await resolveConflicts(copy, prefer, () => true, recordedReading(copy)));
    reading = recordedReading(copy);
  }
  if (evolves) {
    // A new version can rename a class or a feature, which changes the text of a model but not its objects.
    const before = digestsOfModels(copy);
    await trees.evolve(packages.at(head, branches));
    const respelled = [...digestsOfModels(copy)].flatMap(([path, digest]) => (before.get(path) === digest ? [] : path));
    reading = { ...recordedReading(copy), outdated: () => respelled };
  } else await trees.addPackages(packages.at(head, branches));

  const options = copy.fetchOptions(session);
  const known = evolves || branches.get(from.branch)?.deleted ? undefined : { tree: copy.base, point: from };
  const [fetched, checkpoint] = await Promise.all([
    fetchTree(options, head, known),
    checkpointAt(session, head, signal),
  ]);
  const theirs = fetched ?? withoutFolder(copy, branches.pathOf(branch));
  await fetchContents(options, { tree: theirs, point: head }, trees);
  const mine = evolves ? migrated(copy, session, reading.tree, head) : reading.tree;
  const sides = { base: copy.base, mine, theirs, guessed: reading.guessed };
  const { lost } = copy.state;
  const input = lost ? { ...sides, mine: withoutRecoveredEntries(sides, trees.load(lost)) } : sides;
  const merged = await mergeWhole(trees, scope, input, prefer ?? "mine");

  const stays = branch === copy.state.branch.id;
  updates.push(
    await checkOut(copy, reading, merged.tree, {
      branch: { id: branch, path: branches.pathOf(branch) },
      area: stays ? copy.state.area : null,
      base: await trees.save(theirs),
      checkpoints: [checkpoint],
      ownCommits: [],
      lost: merged.tree === theirs ? undefined : lost,
      merges: [
        ...withoutOvertaken(copy, theirs, merged.tree),
        ...(prefer ? [] : await openMerges(copy, [{ input, conflicts: merged.conflicts }])),
      ],
    }),
  );
  return {
    ...joinUpdates(updates),
    branch: copy.state.branch.path,
    position: head.position,
    conflicts: copy.conflicts,
    stale,
  };
}

/** A working copy that has never committed needs no folder in the repository. Any other must not lose its files. */
function withoutFolder({ base, scope }: OpenCopy, branch: string): Tree {
  if (!base.paths.has(scope.path)) return base;
  const message = `${scope.path} does not exist on ${branch}. It may have been moved or deleted, or hidden from you. Your files are unchanged.`;
  throw new OrreryError("NOT_FOUND", message);
}

/** Takes uncommitted edits to other versions of the packages. It fails for an edit that those have no place for. */
function migrated(copy: OpenCopy, session: Session, mine: Tree, head: pb.Point): Tree {
  const { base, scope, trees } = copy;
  const edits = differencesBetween(base, mine);
  const problems = edits.flatMap(({ id, before, after }) => {
    if (!after) return [];
    const deltas = changesBetween(before, after).flatMap((change) => change.deltas);
    const feature = deltas.find((delta) => isRetired(after.class, delta.feature))?.feature;
    if (!feature && !isRetired(after.class)) return [];
    return {
      message: `${scope.pathOf(mine, id)}: ${labelOf(id, after)}${feature ? `, ${feature.name}` : ""}`,
      object: id,
    };
  });
  if (problems.length > 0) {
    const headline =
      "The branch has another version of a package, which has no place for these edits. Take them back, pull, and make them again:";
    throw OrreryError.listing("CONFLICT", headline, problems);
  }
  const { packages, branches } = session.state;
  const kept = keptDefaults(packages, branches, [baseOf(copy.state).point], head, trees.metamodel);
  if (!kept) return mine;
  const creations = edits.flatMap(({ before, after }) =>
    !before && after ? withKeptDefaults(creationOf(after), kept) : [],
  );
  return applyChanges(mine, creations);
}

function digestsOfModels({ known, scope, trees }: OpenCopy): Map<string, string> {
  const models = [...scope.filesOf(known)].filter(([, node]) => node.class === RESOURCE_CLASS);
  return new Map(
    models.map(([path, node]) => [path, digestOf(Buffer.from(textOfModel(known, node, trees.metamodel)))]),
  );
}
