/**
 * Takes a working copy back to the newest point that a restored repository still has, and leaves its files as they are.
 * Whatever they have beyond that point is then an uncommitted edit. The objects keep their ids, so what two colleagues
 * both bring back is stored once.
 */
import { existsSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import type { Session } from "@orrery/client";
import { StoredModel } from "@orrery/files/low-level";
import { FOLDER_CLASS, linksOf, MAIN_BRANCH, withoutAnnotations, type Revision } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { findMetamodels, readMetamodels } from "@orrery/xmi";
import type { OpenCopy } from "../copy/open-copy.js";
import { checkpointAt, lastSharedPoint } from "../remote/checkpoints.js";
import { fetchOutside } from "../remote/fetch-tree.js";
import { baseOf, type WorkState } from "../storage/state.js";
import { differencesBetween } from "../tree/differences.js";
import { isAtOrBelow } from "../tree/scope.js";
import { Tree } from "../tree/tree.js";
import { recordOffline } from "./check-out.js";
import { blankCopy, fetchWhole } from "./create.js";

export async function recover(copy: OpenCopy, session: Session): Promise<void> {
  const { state, trees, signal } = copy;
  const point = (await lastSharedPoint(session, state.checkpoints, signal)) ?? { branch: MAIN_BRANCH, position: 1 };
  const branches = await session.state.currentBranches(signal);
  const id = branches.byPath(state.branch.path)?.id ?? MAIN_BRANCH;
  const branch = { id, path: branches.pathOf(id) };
  const origin = {
    branch,
    area: branch.path === state.branch.path ? state.area : null,
    incarnation: session.state.client.incarnation,
  };
  await registerLostPackages(copy, session, point);
  if (!hasSamePackages(copy, session, point)) return startAgain(copy, session, point, origin);
  if (point === baseOf(state).point) {
    // The repository also still knows whether it has stored an interrupted commit.
    const canBeResent = state.pendingCommit?.user === session.user && id === state.branch.id;
    const dropped = canBeResent ? {} : { pendingCommit: null, lost: state.pendingCommit?.tree ?? state.lost };
    return copy.update({ ...origin, ...dropped });
  }

  await trees.addPackages(session.state.metamodelAt(point));
  const base = await withOutsideModels(copy, session, { tree: await treeAt(copy, session, point), point });
  const known = withFilesOf(copy, base);
  if (!known) return startAgain(copy, session, point, origin);
  await copy.update({
    ...origin,
    checkpoints: [await checkpointAt(session, point, signal)],
    ownCommits: [],
    base: await trees.save(base),
    known: await trees.save(known),
    pendingCommit: null,
    lost: state.lost ?? state.base,
  });
}

/** Packages that are registered again in the same order get the same numbers, which the saved trees depend on. */
async function registerLostPackages({ state, trees, signal }: OpenCopy, session: Session, at: pb.Point): Promise<void> {
  const registered = session.state.metamodelAt(at);
  const isLost = ({ nsUri }: pb.Package): boolean =>
    Boolean(trees.metamodel.package(nsUri)) && !registered.package(nsUri);
  if (!trees.metamodel.packages.some(isLost)) return;
  const places = await findMetamodels(state.metamodels.filter((place) => existsSync(place)));
  const lost = (await readMetamodels(places, registered, signal)).packages.filter(isLost);
  if (lost.length > 0) await session.state.requireClient().registerPackages(lost, signal);
}

function hasSamePackages({ trees }: OpenCopy, session: Session, point: pb.Point): boolean {
  const registered = session.state.metamodelAt(point);
  return trees.metamodel.packages.every((own) => {
    const other = registered.package(own.nsUri);
    return other !== undefined && isDeepStrictEqual(withoutAnnotations(own), withoutAnnotations(other));
  });
}

/** If the repository lacks the folder at that point, the tree has only the folders above it. */
async function treeAt(copy: OpenCopy, session: Session, point: pb.Point): Promise<Tree> {
  const tree = await fetchWhole(copy, session, point);
  if (tree) return tree;
  const model = new StoredModel(session, point, copy.trees.metamodel, copy.signal);
  await model.load({ paths: [copy.scope.path] });
  return Tree.EMPTY.with(model.objects);
}

/** The links that the repository has lost may lead to models outside the working copy. */
async function withOutsideModels(copy: OpenCopy, session: Session, at: { tree: Tree; point: pb.Point }): Promise<Tree> {
  const { known, scope } = copy;
  const outside = [...known.models.keys()].filter((id) => scope.pathOf(known, id) === undefined && !at.tree.get(id));
  if (outside.length === 0) return at.tree;
  const paths = outside.map((id) => known.pathOf(id));
  return at.tree.with(await fetchOutside(copy.fetchOptions(session), at, paths));
}

/** Returns a tree with the working copy's files in the place of its own, unless they need something else that is lost. */
function withFilesOf({ known, scope }: OpenCopy, base: Tree): Tree | undefined {
  const overlay = new Map<string, Revision | undefined>();
  for (const { id, before, after } of differencesBetween(base, known)) {
    const wasInside = scope.pathOf(base, id) !== undefined;
    const isInside = scope.pathOf(known, id) !== undefined;
    if (before && after && wasInside !== isInside) return undefined;
    const isLostAncestor = !before && after?.class === FOLDER_CLASS && isAtOrBelow(scope.path, [known.pathOf(id)]);
    if (wasInside || isInside || isLostAncestor) overlay.set(id, after);
  }
  const exists = (id: string): boolean => (overlay.has(id) ? overlay.get(id) : base.get(id)) !== undefined;
  const isWhole = [...overlay.values()].every((x) => !x || linksOf(x).every(({ target }) => exists(target)));
  const tree = isWhole ? base.with(overlay) : undefined;
  return tree?.paths.size === tree?.nodes.all().size ? tree : undefined;
}

/** Gives up the saved trees, so that the files are read as by a first commit. Their lost objects get new ids. */
async function startAgain(old: OpenCopy, session: Session, point: pb.Point, origin: Partial<WorkState>): Promise<void> {
  const { folder, state, signal } = old;
  // Only the old state knows which files a stale editor has saved, and where the files contradict a colleague.
  await recordOffline(old);
  if (old.conflicts.length > 0) {
    throw new OrreryError("CONFLICT", "The files have open conflicts. Close them first: orrery resolve mine|theirs");
  }
  const copy = await blankCopy(session, folder, state.path, point, signal);
  const tree = await treeAt(copy, session, point);
  const name = await copy.trees.save(tree);
  await copy.update({
    ...origin,
    metamodels: state.metamodels,
    plain: state.plain,
    base: name,
    known: name,
    // No file has the empty digest, so each is read again.
    digests: [...copy.scope.filesOf(tree).keys()].map((path) => [path, ""]),
  });
}
