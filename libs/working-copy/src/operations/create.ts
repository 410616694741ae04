/** Gives a folder its first state. */
import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { CallOptions, Session } from "@orrery/client";
import { fixPoint } from "@orrery/client/low-level";
import { addDialects } from "@orrery/files";
import { StoredModel } from "@orrery/files/low-level";
import { joinPath, splitPath, type Revision } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { findMetamodels } from "@orrery/xmi";
import { OpenCopy } from "../copy/open-copy.js";
import { isFile } from "../reading/folders.js";
import { checkpointAt } from "../remote/checkpoints.js";
import { fetchContents, fetchTree } from "../remote/fetch-tree.js";
import { findTopFolder, STATE_FOLDER } from "../storage/location.js";
import { STATE_FORMAT, type WorkState } from "../storage/state.js";
import { isAtOrBelow } from "../tree/scope.js";
import { Tree } from "../tree/tree.js";
import { planWrites } from "./check-out.js";

/** The options of `WorkingCopy.clone`. */
export interface CloneOptions extends CallOptions {
  /** The branch to follow, by its path or its unique name. The default is `MAIN`. */
  readonly branch?: string | undefined;
}

/** The options of `WorkingCopy.init`. */
export interface InitOptions extends CloneOptions {
  /** The folder in the repository that the files are to go to. It must be absent or empty. */
  readonly to: string;
  /** Where the packages of the models are, as for `importFiles`. The working copy remembers these places. */
  readonly metamodels?: readonly string[] | undefined;
  /** JSON files with dialects to add to the repository. See `addDialects`. */
  readonly dialects?: readonly string[] | undefined;
  /** Patterns, as in `.gitignore`, of files to store as they are and not as models. */
  readonly plain?: readonly string[] | undefined;
}

export async function init(session: Session, folder: string, options: InitOptions): Promise<void> {
  const { to, metamodels = [], dialects = [], plain = [], signal } = options;
  refuseNested(folder);
  await findMetamodels(metamodels);
  const point = await fixPoint(session.state, { branch: options.branch }, undefined, signal);
  const model = new StoredModel(session, point, session.state.metamodelAt(point), signal);
  const path = joinPath(splitPath(to));
  await model.load({ paths: [path], folderDepth: -1 });
  const isTaken = ([at, node]: [string, Revision]): boolean =>
    isFile(node) && (isAtOrBelow(path, [at]) || path === "/" || isAtOrBelow(at, [path]));
  const [taken] = [...model.nodes].find(isTaken) ?? [];
  if (taken !== undefined) {
    const message = `${taken} already exists. Choose another folder, or get these files with: orrery clone ${path}`;
    throw new OrreryError("ALREADY_EXISTS", message);
  }
  if (dialects.length > 0) await addDialects(session, dialects, { signal });
  const copy = await blankCopy(session, folder, path, point, signal);
  const nodes = await copy.trees.save(Tree.EMPTY.with(model.objects));
  await copy.update({ base: nodes, known: nodes, metamodels: metamodels.map((place) => resolve(place)), plain });
}

export async function clone(session: Session, given: string, folder: string, options: CloneOptions): Promise<void> {
  const { signal } = options;
  refuseNested(folder);
  // An earlier clone that was interrupted before it saved its state has left only that folder.
  if (existsSync(folder) && readdirSync(folder).some((name) => name !== STATE_FOLDER)) {
    throw new OrreryError("ALREADY_EXISTS", `${folder} is not empty. Give a new folder.`);
  }
  const point = await fixPoint(session.state, { branch: options.branch }, undefined, signal);
  const path = joinPath(splitPath(given));
  const model = new StoredModel(session, point, session.state.metamodelAt(point), signal);
  await model.load({ paths: [path] });
  if (!model.nodes.has(path)) throw new OrreryError("NOT_FOUND", `There is nothing at ${path}. See: orrery ls`);

  const copy = await blankCopy(session, folder, path, point, signal);
  const tree = (await fetchWhole(copy, session, point)) as Tree;
  const plan = await planWrites(copy, { tree: Tree.EMPTY, digests: new Map(), outdated: new Set() }, tree);
  const name = await copy.trees.save(tree);
  await copy.update({ base: name, known: name, digests: [...plan.digests], pendingWrites: plan.writes });
}

export async function fetchWhole(copy: OpenCopy, session: Session, point: pb.Point): Promise<Tree | undefined> {
  const options = copy.fetchOptions(session);
  const tree = await fetchTree(options, point);
  if (tree) await fetchContents(options, { tree, point }, copy.trees);
  return tree;
}

function refuseNested(folder: string): void {
  const top = findTopFolder(folder);
  if (top === undefined) return;
  const message =
    top === folder ? `${folder} is a working copy already.` : `${folder} is inside the working copy ${top}.`;
  throw new OrreryError("ALREADY_EXISTS", `${message} Use that one, or choose a folder outside it.`);
}

/** Its state has no trees yet, and is not on disk until the caller updates it. */
export async function blankCopy(
  session: Session,
  folder: string,
  path: string,
  point: pb.Point,
  signal: AbortSignal | undefined,
): Promise<OpenCopy> {
  const { client, branches } = session.state;
  const state: WorkState = {
    format: STATE_FORMAT,
    url: session.url,
    user: session.user,
    path,
    branch: { id: point.branch, path: branches.pathOf(point.branch) },
    area: null,
    incarnation: client.incarnation,
    metamodels: [],
    plain: [],
    metamodel: [],
    checkpoints: [await checkpointAt(session, point, signal)],
    ownCommits: [],
    base: "",
    known: "",
    digests: [],
    reformatted: [],
    guessed: [],
    merges: [],
    rewrites: [],
    pendingWrites: [],
    pendingCommit: null,
    writtenBytes: 0,
  };
  mkdirSync(join(folder, STATE_FOLDER), { recursive: true });
  // A project may be in git as well.
  writeFileSync(join(folder, STATE_FOLDER, ".gitignore"), "*\n");
  const copy = new OpenCopy(folder, state, signal);
  await copy.trees.addPackages(session.state.metamodelAt(point));
  return copy;
}
