/** What happens to the repository as a whole. None of it may change what any point shows. */
import { connect, login, secureRepository, type Session } from "@orrery/client";
import type { Dice } from "../dice.js";
import { requireEqual } from "../failure.js";
import { lineOf } from "../ledger.js";
import { checkChanges } from "../oracles/readers.js";
import { FOLDER } from "../reading.js";
import { AUDITOR, USERS, type World } from "../world.js";
import type { Actions } from "./step.js";
import { putAway, someBranch } from "./transactions.js";

const PASSWORD = "correct horse battery staple";
const RIGHTS = ["CREATE_BRANCH", "DELETE_BRANCH", "REGISTER_PACKAGE"];

/** Reads every head and some point of the past again, and the difference between two branches. */
async function auditAll(world: World, dice: Dice): Promise<void> {
  const { ledger } = world;
  for (const [branch, head] of ledger.heads) await world.audit(head, branch);
  const branch = someBranch(world, dice);
  const past = lineOf(ledger.head(branch)).filter(({ picture }) => picture.size > 0);
  await world.audit(past[dice.below(past.length)]!, branch);
  const other = someBranch(world, dice);
  const difference = await (await world.session(AUDITOR)).compare(branch, other);
  checkChanges("a difference of branches", difference, ledger.head(branch), ledger.head(other));
}

async function administrator({ url }: World): Promise<Session> {
  return connect(url, { token: (await login(url, "Administrator", PASSWORD))?.token });
}

/** The last user may write the model and read nothing else, and so takes the paths that filter. */
async function secure(world: World): Promise<void> {
  await secureRepository(world.url, world.orrery.operatorToken, { password: PASSWORD });
  await using admin = await administrator(world);
  await using realm = await admin.security.openRealm();
  const keeper = realm.add("Role", "Keeper", { rights: RIGHTS });
  const permissions = [realm.create("ResourcePermission", { access: "WRITE", path: FOLDER })];
  const limited = realm.add("Role", "Modeller", { permissions });
  for (const name of [...USERS, AUDITOR]) {
    const access = name === USERS[2] ? limited : realm.get("Role", "All Objects Writer");
    realm.add("User", name, { roles: [keeper, access] });
  }
  await realm.transaction.commit();
  await issueTokens(world, admin, "first");
}

async function issueTokens(world: World, admin: Session, name: string): Promise<void> {
  for (const user of [...USERS, AUDITOR])
    world.tokens.set(user, (await admin.security.createToken(name, { user })).token);
}

export const OPERATION: Actions = {
  audit: [1, (world, _user, dice) => auditAll(world, dice)],

  /** It ends the sessions, so the users save their work first. */
  secure: [
    1,
    async (world) => {
      if (world.tokens.size > 0) return;
      world.tell("the repository is secured");
      const restorers = [];
      for (const work of [...world.works.values()]) restorers.push(await putAway(work));
      await world.disconnect();
      await secure(world);
      await world.catchUp();
      for (const restore of restorers) await restore();
    },
  ],

  backUpAndRestore: [
    0.5,
    async (world, _user, dice) => {
      world.tell("the repository is backed up, deleted and restored");
      await world.disconnect();
      const file = world.newPath();
      await world.orrery.operate(async (operator) => {
        await operator.backup(world.repository, file);
        await operator.deleteRepository(world.repository);
        await operator.restore(world.repository, file);
      });
      // A restore makes all tokens void.
      if (world.tokens.size > 0) {
        await using admin = await administrator(world);
        await issueTokens(world, admin, `restored${dice.seed}`);
      }
      await auditAll(world, dice);
    },
  ],

  rebuild: [
    0.5,
    async (world, _user, dice) => {
      world.tell("the projections are verified and rebuilt");
      await world.orrery.operate(async (operator) => {
        requireEqual("the projections differ from the log", (await operator.verify(world.repository)).differences, []);
        await operator.rebuild(world.repository);
      });
      await auditAll(world, dice);
    },
  ],

  restart: [
    0.3,
    async (world, _user, dice) => {
      world.tell("the services are restarted");
      await world.orrery.restart();
      await auditAll(world, dice);
    },
  ],
};
