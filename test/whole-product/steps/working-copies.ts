/** Working copies, which outlive new versions of the package, deleted branches, a restore and the start of security. */
import { cpSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { OrreryError } from "@orrery/client";
import { WorkingCopy } from "@orrery/working-copy";
import type { Dice } from "../dice.js";
import { orRefusal, requireEqual } from "../failure.js";
import { lineOf } from "../ledger.js";
import { checkMeeting } from "../oracles/index.js";
import { resourcesIn, type Picture } from "../picture.js";
import { FOLDER } from "../reading.js";
import type { World } from "../world.js";
import { checkFiles, editFiles, withStoredIds } from "./files.js";
import type { Actions } from "./step.js";
import { someBranch } from "./transactions.js";

/** After a restore, a working copy refuses to go on until it is told to. The restores here lose nothing. */
async function recovering<T>(world: World, user: string, copy: WorkingCopy, call: () => Promise<T>): Promise<T> {
  const outcome = await orRefusal(call(), ["WRONG_INCARNATION"]);
  if (!(outcome instanceof OrreryError)) return outcome;
  world.tell(`${user} recovers the working copy`);
  await orRefusal(copy.recover(await world.session(user), { asIs: true }), ["CONFLICT"]);
  return call();
}

/** Makes a user's files, which have no edits, those of a branch's head. */
async function follow(world: World, user: string, branch: string, dice: Dice): Promise<void> {
  const base = world.ledger.head(branch);
  if (resourcesIn(base.picture).length === 0) return void world.copies.delete(user);
  const session = await world.session(user);
  world.tell(`${user} pulls ${branch} into a working copy`);
  const copy = world.copies.get(user)?.copy ?? (await WorkingCopy.clone(session, FOLDER, world.newPath(), { branch }));
  await recovering(world, user, copy, () => copy.switch(session, branch));
  world.copies.set(user, { copy, base });
  requireEqual("a pull leaves edits", (await copy.status()).files, []);
  await checkFiles(world, "a working copy differs", copy.folder, branch, dice);
}

export const WORKING_COPIES: Actions = {
  pullFiles: [0, (world, user, dice) => follow(world, user, someBranch(world, dice), dice)],

  commitFiles: [
    0,
    async (world, user, dice) => {
      const own = world.copies.get(user);
      const branch = own?.copy.branch ?? "";
      const head = world.ledger.heads.get(branch);
      if (!own || !head || !lineOf(head).includes(own.base)) return follow(world, user, "MAIN", dice);
      const { copy, base } = own;
      const { out, files } = await editFiles(world, user, dice, branch, base);
      for (const name of readdirSync(copy.folder)) if (!name.startsWith(".")) rmSync(join(copy.folder, name));
      cpSync(out, copy.folder, { recursive: true });

      const session = await world.session(user);
      const pullsFirst = dice.chance(50);
      const commit = async () => {
        if (pullsFirst) await copy.pull(session, { asIs: true });
        return copy.commit(session, { asIs: true });
      };
      const isLocked = [...world.works.values()].some(({ locked }) => locked.size > 0);
      const refusals = [...(base === head ? [] : ["CONFLICT" as const]), ...(isLocked ? ["LOCKED" as const] : [])];
      const outcome = await orRefusal(recovering(world, user, copy, commit), refusals);
      const check = (result: Picture): void => {
        const mine = withStoredIds(files, base.picture, result);
        checkMeeting({ base: base.picture, mine, theirs: head.picture, result, settled: [], between: [] });
      };
      if (outcome instanceof OrreryError) {
        world.tell(`${user} cannot commit them, and discards them: ${outcome.message}`);
        await copy.discard();
      } else {
        world.tell(`${user} ${pullsFirst ? "pulls and commits" : "commits"} them at ${outcome.position}`);
        if (outcome.committed) await world.catchUp({ position: outcome.position, check });
        else check(head.picture);
      }
      await follow(world, user, branch, dice);
    },
  ],
};
