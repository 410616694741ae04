/** What a user does with a transaction, edits aside. */
import { OrreryError } from "@orrery/client";
import type { Dice } from "../dice.js";
import { orRefusal, requireEqual } from "../failure.js";
import { isItem } from "../picture.js";
import { Work } from "../work.js";
import type { World } from "../world.js";
import type { Actions } from "./step.js";

/** Saves a transaction and closes it. Gives the function that restores it, on its own branch or another. */
export async function putAway(work: Work): Promise<(branch?: string) => Promise<Work>> {
  const { world, user, tx, edits } = work;
  const { passiveUpdates } = tx.options;
  const file = world.newPath();
  await tx.save(file);
  await work.close();
  return async (branch) => {
    const restored = await (await world.session(user)).restoreTransaction(file, { branch, passiveUpdates });
    const source = edits.merged && branch === edits.merged.branch ? undefined : edits.merged;
    return new Work(world, user, restored, { ...edits, merged: source });
  };
}

export function someBranch(world: World, dice: Dice): string {
  return dice.pick(world.ledger.heads.keys()) as string;
}

/** After a refusal, the user fetches the conflicts and settles them. If that does not help, they give up. */
export async function commitOrGiveUp(work: Work, dice: Dice): Promise<void> {
  if (await work.commit(dice)) return;
  await work.tx.refresh();
  if (!(await work.commit(dice.fork("again")))) await work.rollBack();
}

export const TRANSACTIONS: Actions = {
  open: [
    5,
    async (world, user, dice) => {
      const work = world.works.get(user);
      if (work?.tx.dirty) await commitOrGiveUp(work, dice.fork("commit"));
      await Work.open(world, user, dice.chance(50) ? "MAIN" : someBranch(world, dice), dice);
    },
  ],

  /** A new transaction on the same branch, which holds nothing yet. */
  reopen: [
    1,
    async (world, user, dice) => {
      const work = await Work.of(world, user, dice);
      const { branch, dirty } = work.tx;
      if (dirty) await commitOrGiveUp(work, dice.fork("commit"));
      await Work.open(world, user, branch, dice, true);
    },
  ],

  commit: [
    26,
    async (world, user, dice) => {
      const work = world.works.get(user);
      if (work) await commitOrGiveUp(work, dice);
    },
  ],

  rollBack: [1, async (world, user) => world.works.get(user)?.rollBack()],

  refresh: [
    2,
    async (world, user) => {
      const work = world.works.get(user);
      work?.tell("refreshes");
      await work?.tx.refresh();
    },
  ],

  savepoint: [
    3,
    async (world, user, dice) => {
      const work = await Work.of(world, user, dice);
      await work.ready(dice);
      work.savepoints.push({ savepoint: work.tx.savepoint(), edits: work.edits });
      work.tell(`sets savepoint ${work.savepoints.length}`);
    },
  ],

  backToSavepoint: [
    4,
    async (world, user, dice) => {
      const work = world.works.get(user);
      if (!work || work.savepoints.length === 0) return;
      work.savepoints.length = 1 + dice.below(work.savepoints.length);
      work.tell(`goes back to savepoint ${work.savepoints.length}`);
      const { savepoint, edits } = work.savepoints.at(-1)!;
      savepoint.rollback();
      work.edits = edits;
    },
  ],

  saveAndRestore: [
    5,
    async (world, user, dice) => {
      const work = world.works.get(user);
      if (!work) return;
      const { tx } = work;
      await tx.refresh();
      const conflictsOf = (x: typeof tx) => x.conflicts.map(({ message }) => message).sort();
      const conflicts = conflictsOf(tx);
      const branch = dice.chance(20) ? someBranch(world, dice) : tx.branch;
      const moves = branch !== tx.branch;
      // The oracles follow edits from one commit to one other, and not by way of a third.
      if (moves) await work.ready(dice);
      work.tell(`saves, and restores on ${branch}`);
      const restored = await (await putAway(work))(branch);
      if (!moves) requireEqual("a restored transaction has other conflicts", conflictsOf(restored.tx), conflicts);
      else await restored.ready(dice.fork("restored"));
    },
  ],

  lock: [
    2,
    async (world, user, dice) => {
      const work = await Work.of(world, user, dice);
      await work.ready(dice);
      const stored = [...work.edits.picture.values()].filter((x) => isItem(x) && work.reached.picture.has(x.id));
      const thing = dice.pick(stored, ({ label }) => label);
      if (!thing) return;
      const locking = work.tx.locks.lock(await work.get(thing.id), { timeoutMs: 0 });
      if ((await orRefusal(locking, ["LOCKED", "STALE", "NOT_FOUND", "DELETED"])) instanceof OrreryError) return;
      work.locked.add(thing.id);
      work.tell(`locks ${thing.label}`);
    },
  ],
};
