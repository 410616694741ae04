/** Makes git's branches and tags match the repository's, and leaves alone whatever the mirror has not written. */
import type { Branches } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { Git } from "./git.js";
import type { MirroredCommit, MirrorState } from "./mirror-state.js";
import { gitBranchName, gitTagName } from "./ref-names.js";

/** The git branches and tags that a run of a mirror has dealt with. Each has its full name, such as `refs/heads/main`. */
export interface RefUpdates {
  /** The refs that were created or moved. */
  readonly updated: readonly string[];
  /** The refs that were removed, because their branch or tag has been deleted or renamed. */
  readonly removed: readonly string[];
  /** The refs that were left as they are although they differ from the repository, as when they hold somebody's work. */
  readonly blocked: readonly {
    /** The full name of the ref. */
    readonly ref: string;
    /** Why it was left, and what to do. */
    readonly reason: string;
  }[];
}

const HEADS = "refs/heads/";
const TAGS = "refs/tags/";
/** Sets the mirror's names apart in a repository that has a history of its own. */
const SHARED_PREFIX = "orrery/";

export interface WorkTree {
  readonly folder: string;
  /** The ref that is checked out. */
  readonly ref: string | undefined;
}

/** The list is empty for a bare repository, unless somebody has added a working tree to it. */
export async function workTreesOf(git: Git): Promise<WorkTree[]> {
  const entries = (await git.run("worktree", "list", "--porcelain")).split("\n\n");
  return entries.flatMap((entry) => {
    const folder = /^worktree (.*)$/m.exec(entry)?.[1];
    return folder === undefined || /^bare$/m.test(entry) ? [] : { folder, ref: /^branch (.*)$/m.exec(entry)?.[1] };
  });
}

export async function updateRefs(
  git: Git,
  state: MirrorState,
  branches: Branches,
  head: number,
  workTrees: readonly WorkTree[],
): Promise<RefUpdates> {
  const current = await listRefs(git);
  if (state.prefix === null && state.byId.size > 0) {
    const hasOtherWork = [...current].some(([ref, id]) => ref.startsWith(HEADS) && !state.byId.has(id));
    state.prefix = hasOtherWork ? SHARED_PREFIX : "";
    // A clone of a bare repository checks out the branch that HEAD names.
    if (current.size === 0 && workTrees.length === 0) await git.run("symbolic-ref", "HEAD", `${HEADS}main`);
  }
  const wanted = wantedRefs(state, branches, head);
  const blocked: RefUpdates["blocked"][number][] = [];
  const changing: string[] = [];
  // Removals come first, since a ref that goes may be in the way of one that comes.
  for (const ref of [...[...state.refs].filter((name) => !wanted.has(name)), ...wanted.keys()]) {
    const id = current.get(ref);
    const target = wanted.get(ref);
    if (id === target?.id) {
      if (!target) state.refs.delete(ref);
      else if (ref.startsWith(HEADS)) state.refs.add(ref);
    } else if (id === undefined || mayChange(state, ref, id, target)) {
      changing.push(ref);
      state.refs.add(ref);
    } else if (!target) state.refs.delete(ref);
    else blocked.push({ ref, reason: "The mirror has not put it where it is. Rename it in git, and mirror again." });
  }
  // The names are saved first, so that the next run knows them as its own if this one is interrupted.
  await state.save();

  const done: string[] = [];
  for (const ref of changing) {
    const workTree = workTrees.find((each) => each.ref === ref);
    try {
      await change(git, ref, current.get(ref), wanted.get(ref)?.id, workTree);
      done.push(ref);
      if (!wanted.has(ref)) state.refs.delete(ref);
    } catch (error) {
      blocked.push({ ref, reason: OrreryError.from(error).message });
    }
  }
  await state.save();
  return { updated: done.filter((ref) => wanted.has(ref)), removed: done.filter((ref) => !wanted.has(ref)), blocked };
}

async function listRefs(git: Git): Promise<Map<string, string>> {
  const lines = (await git.run("for-each-ref", "--format=%(refname) %(objectname)", HEADS, TAGS)).split("\n");
  return new Map(lines.filter((line) => line !== "").map((line) => line.split(" ") as [string, string]));
}

/** A branch or tag at which the folder has never had a file gets no ref, and nor does a tag on a side commit. */
function wantedRefs(state: MirrorState, branches: Branches, head: number): Map<string, MirroredCommit> {
  const wanted = new Map<string, MirroredCommit>();
  const want = (kind: string, name: string, point: pb.Point): void => {
    const commit = branches.get(point.branch)?.name ? state.commitAt(point, branches) : undefined;
    if (commit) wanted.set(`${kind}${state.prefix}${name}`, commit);
  };
  for (const { id } of branches.listed) want(HEADS, gitBranchName(branches.pathOf(id)), { branch: id, position: head });
  const isTag = (name: string): boolean => branches.tag(name) !== undefined;
  for (const { name, point } of branches.tags) want(TAGS, gitTagName(name, isTag), point as pb.Point);
  return wanted;
}

/** A branch that only lags behind loses nothing, so a clone of a mirror can go on as a mirror. */
function mayChange(state: MirrorState, ref: string, id: string, target: MirroredCommit | undefined): boolean {
  const commit = state.byId.get(id);
  if (!commit) return false;
  return state.refs.has(ref) || (ref.startsWith(HEADS) && state.broughtBy(commit, target).length === 0);
}

/** Git checks that the ref is still at `from`, so a commit that somebody makes meanwhile is not lost. */
async function change(
  git: Git,
  ref: string,
  from: string | undefined,
  to: string | undefined,
  workTree: WorkTree | undefined,
): Promise<void> {
  if (to === undefined) {
    if (workTree) throw new OrreryError("FAILED_PRECONDITION", `It is checked out in ${workTree.folder}. Switch away.`);
    await git.run("update-ref", "--no-deref", "-d", ref, from as string);
  } else if (workTree) {
    // If the branch moved without its files, the next commit in that working tree would take the changes back.
    const merge = ["merge", "--quiet", "--ff-only", "--no-overwrite-ignore", "--no-autostash", to];
    await new Git(workTree.folder).run(...merge);
  } else await git.run("update-ref", "--no-deref", ref, to, from ?? "");
}
