/** Branches, merges, reverts and new versions of the package. */
import { MergeConflictError, OrreryError } from "@orrery/client";
import type { Dice } from "../dice.js";
import { Failure, orRefusal, requireEqual } from "../failure.js";
import { commitsBetween, latestCommon, lineOf } from "../ledger.js";
import { MIGRATIONS, packageAt } from "../metamodel.js";
import { checkMeeting, checkSame, checkWhole } from "../oracles/index.js";
import type { Picture } from "../picture.js";
import { Work } from "../work.js";
import { AUDITOR, type World } from "../world.js";
import { checkPreview, Referee } from "./merging.js";
import type { Actions } from "./step.js";
import { commitOrGiveUp, putAway, someBranch } from "./transactions.js";

const MAX_BRANCHES = 4;

/** A transaction that has nothing in it and is up to date. */
export async function cleanWork(world: World, user: string, dice: Dice): Promise<Work> {
  const work = await Work.of(world, user, dice);
  if (work.tx.dirty || work.edits.replay) await commitOrGiveUp(work, dice.fork("commit"));
  if (dice.chance(85)) await work.tx.refresh();
  await work.ready(dice);
  return work;
}

/** Gives the branch's path. */
export async function fork(world: World, name: string, parent: string, position?: number): Promise<string> {
  const { path } = await (await world.session(AUDITOR)).branches.create(name, { parent, at: position });
  world.ledger.heads.set(path, world.ledger.at(parent, position ?? Infinity));
  return path;
}

export async function dropBranch(world: World, path: string): Promise<void> {
  await (await world.session(AUDITOR)).branches.delete(path);
  world.ledger.heads.delete(path);
}

export async function merge(work: Work, branch: string, dice: Dice): Promise<void> {
  const { world, tx, reached: target } = work;
  const source = world.ledger.head(branch);
  const commits = commitsBetween(target, source);
  if (commits.size === 0) return;
  const referee = new Referee(work, dice);
  work.tell(`merges ${branch} into ${tx.branch}`);
  const outcome = await orRefusal(tx.merge(branch, { resolve: referee.settle }), ["CONFLICT"]);
  if (outcome instanceof OrreryError) {
    // Choices can contradict each other, and edits cannot cross a migration of their feature.
    const hasReason = outcome instanceof MergeConflictError ? referee.mayContradict : source.version !== target.version;
    if (!hasReason) throw new Failure("a merge is refused for no reason", outcome.message);
    return work.tell(`is refused: ${outcome.message}`);
  }
  const replay = tx.dirty ? { commits, revert: false, on: target } : undefined;
  work.noteEdits({ merged: outcome.source ? source : undefined, replay });
  // A commit that was picked has reached both sides, as a common ancestor has.
  const picks = [...commits, ...commitsBetween(source, target)].filter(
    (x) => x.replay && !x.replay.revert && !x.merged,
  );
  const shared = [...latestCommon(source, target), ...picks];
  const [base, ...between] = shared.map(({ picture }) => picture) as [Picture, ...Picture[]];
  const sides = { mine: source.picture, theirs: target.picture, result: work.edits.picture };
  checkMeeting({ base, ...sides, settled: referee.settled, between, crissCross: between.length > 0 });
  checkWhole(sides.result);
  await checkPreview(work, branch, referee);
}

export async function revert(work: Work, dice: Dice): Promise<void> {
  const { reached, tx } = work;
  const earlier = lineOf(reached)[1 + dice.below(3)];
  if (!earlier || earlier.picture.size === 0) return;
  work.tell(`reverts to ${earlier.position}`);
  await tx.revert(earlier.position);
  const replay = tx.dirty ? { commits: commitsBetween(earlier, reached), revert: true, on: reached } : undefined;
  work.noteEdits({ replay });
  checkSame("a revert gives something else", earlier.picture, work.edits.picture);
}

async function evolve(world: World, user: string, branch: string): Promise<void> {
  const version = world.ledger.head(branch).version + 1;
  if (version >= MIGRATIONS.length) return;
  const session = await world.session(AUDITOR);
  const isLocked = [...world.works.values()].some(({ locked }) => locked.size > 0);
  const evolving = session.evolvePackages([packageAt(version)], { ...MIGRATIONS[version], branch });
  const outcome = await orRefusal(evolving, isLocked ? ["LOCKED"] : []);
  if (outcome instanceof OrreryError) return;
  world.tell(`${user} takes ${branch} to version ${version} at ${outcome.position}`);
  requireEqual(
    "a default changes unasked",
    outcome.defaults.filter(({ kept }) => !kept),
    [],
  );
  await world.catchUp({
    position: outcome.position,
    version,
    check: (after, before) => checkSame("a new version changes values", before.picture, after),
  });
}

export const HISTORY: Actions = {
  branch: [
    3,
    async (world, user, dice) => {
      if (world.ledger.heads.size >= MAX_BRANCHES) return;
      const parent = someBranch(world, dice);
      const path = await fork(world, `b${dice.seed % 10_000}`, parent);
      world.tell(`${user} creates ${path}`);
      const work = world.works.get(user);
      if (!work?.tx.dirty) await Work.open(world, user, path, dice);
    },
  ],

  /** Whoever was working on it saves their work, and restores it on another. */
  deleteBranch: [
    1,
    async (world, user, dice) => {
      const branch = someBranch(world, dice);
      if (branch === "MAIN") return;
      const isGone = (path: string): boolean => `${path}/`.startsWith(`${branch}/`);
      const orphans = [...world.works.values()].filter(({ tx }) => isGone(tx.branch));
      for (const work of orphans) await work.ready(dice.fork(work.user));
      world.tell(`${user} deletes ${branch}`);
      await (await world.session(AUDITOR)).branches.delete(branch);
      for (const path of [...world.ledger.heads.keys()].filter(isGone)) world.ledger.heads.delete(path);
      for (const work of orphans) {
        await (await work.tx.session.openView()).close();
        const destination = someBranch(world, dice.fork(work.user));
        work.tell(`saves, and restores on ${destination}`);
        await (await (await putAway(work))(destination)).ready(dice.fork(work.user));
      }
    },
  ],

  merge: [
    9,
    async (world, user, dice) => {
      const work = await cleanWork(world, user, dice);
      const branch = dice.pick([...world.ledger.heads.keys()].filter((path) => path !== work.tx.branch));
      if (!branch) return;
      await merge(work, branch, dice);
      if (dice.chance(60)) await commitOrGiveUp(work, dice.fork("merged"));
    },
  ],

  revert: [
    3,
    async (world, user, dice) => {
      const work = await cleanWork(world, user, dice);
      await revert(work, dice);
      if (dice.chance(60)) await commitOrGiveUp(work, dice.fork("reverted"));
    },
  ],

  evolve: [
    3,
    async (world, user, dice) => {
      const branch = someBranch(world, dice);
      for (let count = 1 + dice.below(3); count > 0; count--) await evolve(world, user, branch);
    },
  ],
};
