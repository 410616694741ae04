/** Situations that take several steps in the right order, which chance alone seldom brings about. */
import { meta } from "@orrery/client";
import type { Dice } from "../dice.js";
import { Failure } from "../failure.js";
import { isItem, type Thing } from "../picture.js";
import { Work } from "../work.js";
import { AUDITOR, USERS, type World } from "../world.js";
import { Editing, type Edit } from "./editing.js";
import { makeEdit, OBJECT_EDITS } from "./edits.js";
import { cleanWork, dropBranch, fork, merge, revert } from "./history.js";
import type { Actions } from "./step.js";
import { commitOrGiveUp } from "./transactions.js";
import { standsAlone, subtreeOf } from "./tree-edits.js";

/** Another user's new transaction, on the same branch. */
async function colleagueOf({ world, user, tx }: Work, dice: Dice): Promise<Work> {
  const colleague = dice.pick(USERS.filter((name) => name !== user)) as string;
  const busy = world.works.get(colleague);
  if (busy?.tx.dirty) await commitOrGiveUp(busy, dice.fork("busy"));
  return Work.open(world, colleague, tx.branch, dice);
}

/** Only an addition to a list with repeats can count twice without a conflict that would give it away. */
const addStep: Edit = async (editing) => {
  const thing = editing.choose();
  if (!thing) return;
  const value = `v${editing.number}`;
  return `adds ${value} to ${thing.label}.steps at ${editing.insert((await editing.load(thing)).steps, value)}`;
};

/** Two users make the same merge or revert, and then both commit it. */
async function together(first: Work, dice: Dice, replay: (work: Work, dice: Dice) => Promise<void>): Promise<void> {
  const works = [first, await colleagueOf(first, dice)];
  for (const work of works) {
    await work.ready(dice);
    await replay(work, dice.fork("same"));
  }
  for (const work of works) await commitOrGiveUp(work, dice.fork(work.user));
}

async function branchWithAddition(world: World, parent: string, dice: Dice): Promise<string> {
  const branch = await fork(world, `added${dice.seed}`, parent);
  const author = await Work.open(world, AUDITOR, branch, dice.fork("open"));
  await makeEdit(author, addStep, dice);
  await author.commit(dice);
  await author.close();
  return branch;
}

export const COINCIDENCES: Actions = {
  together: [
    2,
    async (world, user, dice) => {
      const first = await cleanWork(world, user, dice);
      const source = dice.pick([...world.ledger.heads.keys()].filter((path) => path !== first.tx.branch));
      await together(first, dice, source && dice.chance(60) ? (work, same) => merge(work, source, same) : revert);
    },
  ],

  /** The same, for a branch that has nothing but such an addition. */
  mergeTwice: [
    1.5,
    async (world, user, dice) => {
      const first = await cleanWork(world, user, dice);
      const source = await branchWithAddition(world, first.tx.branch, dice);
      await first.tx.refresh();
      await together(first, dice, (work, same) => merge(work, source, same));
      await dropBranch(world, source);
    },
  ],

  /** A user removes an object without having loaded its contents, and a colleague commits an edit among them. */
  removeUnloaded: [
    2,
    async (world, user, dice) => {
      const { branch } = (await cleanWork(world, user, dice)).tx;
      const remover = await Work.open(world, user, branch, dice, true);
      const colleague = await colleagueOf(remover, dice);
      await remover.ready(dice);
      const editing = new Editing(remover, dice);
      const inside = (root: Thing): Thing[] => subtreeOf(editing, root).filter((x) => x !== root && isItem(x));
      const isFit = (size: number): boolean => size > 0 && size < editing.picture.size / 2;
      const root = editing.choose((x) => isItem(x) && isFit(inside(x).length) && standsAlone(editing, x));
      if (!root) return;
      const site = dice.pick(inside(root), ({ label }) => label) as Thing;
      meta(await editing.load(root)).remove();
      remover.noteEdits();
      remover.tell(`removes ${root.label}`);
      const [, edit] = OBJECT_EDITS[dice.one("set", "add", "create", "put", "refer")]!;
      await makeEdit(colleague, edit, dice.fork("inside"), site.label);
      for (const work of [colleague, remover]) await commitOrGiveUp(work, dice.fork(work.user));
    },
  ],

  /** A user saves, commits, and then restores the file all the same. Nothing may be left to commit. */
  restoreCommitted: [
    1.5,
    async (world, user, dice) => {
      const work = await Work.of(world, user, dice);
      await makeEdit(work, addStep, dice);
      await work.tx.refresh();
      await work.ready(dice);
      const file = world.newPath();
      await work.tx.save(file);
      work.tell("saves");
      // The commit of a restored merge or revert is refused instead.
      if (work.edits.replay || !(await work.commit(dice))) return;
      work.tell("restores what has been committed");
      await using restored = await (await world.session(user)).restoreTransaction(file);
      const left = [...restored.newObjects, ...restored.changedObjects, ...restored.deletedObjects];
      if (restored.dirty) throw new Failure("saved work counts twice", String(left.map((object) => meta(object).id)));
    },
  ],
};
