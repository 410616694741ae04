import { connect, secureRepository, type ConnectOptions, type ModelObject, type Realm } from "orrery";
import { teamOn } from "./commits.js";
import { loadAndCheck } from "./large-model.js";
import { storeModel } from "./model.js";
import { OPERATOR_TOKEN } from "./processes.js";
import { median, type Workload } from "./workload.js";

const USERS = 100;
const PERMISSIONS = 50;
const TEAM = 16;
const SIZE = 1000;
const ITEM = "urn:orrery:bench#Item";

const rounded = (ratio: number): number => Number(ratio.toFixed(2));

/** The time that `team` and `load-warm` take with security over the time without: the worse of the two. */
export const secure: Workload = {
  unit: "× the time",
  async prepare(product, { containers, seconds }) {
    const [small, securedSmall] = [await storeModel(product, 1, TEAM), await storeModel(product, 1, TEAM)];
    const [large, securedLarge] = [
      await storeModel(product, containers, SIZE),
      await storeModel(product, containers, SIZE),
    ];
    const open = await teamOn(small, Array<ConnectOptions>(TEAM).fill({}), seconds);
    const secured = await teamOn(securedSmall, await withRealm(securedSmall, "WRITE"), seconds);
    // Every object that a reader gets is marked as read-only, which a writer is spared.
    const [reader] = await withRealm(securedLarge, "READ");

    const ratios = { team: [] as number[], "load-warm": [] as number[] };
    const details = { team: 0, "load-warm": 0 };
    async function round(): Promise<number> {
      const team = (await open.round()) / (await secured.round());
      const load = (await loadAndCheck(large, containers)) / (await loadAndCheck(securedLarge, containers, reader));
      ratios.team.push(team);
      ratios["load-warm"].push(load);
      Object.assign(details, { team: rounded(median(ratios.team)), "load-warm": rounded(median(ratios["load-warm"])) });
      return Math.max(team, load);
    }
    async function finish(): Promise<void> {
      await Promise.all([open.finish(), secured.finish()]);
    }
    return { details, reference: () => Promise.resolve(1), round, finish };
  },
};

/** Secures a repository so that every user has all the permissions, and gives the credentials of a team's users. */
async function withRealm(url: string, access: string): Promise<ConnectOptions[]> {
  await using admin = await connect(url, await secureRepository(url, OPERATOR_TOKEN));
  await using realm = await admin.security.openRealm();
  const roles = permissionsIn(realm, access).map((one, i) => realm.add("Role", `role ${i}`, { permissions: [one] }));
  const groups = [realm.add("Group", "Everybody", { roles })];
  const names = Array.from({ length: USERS }, (_, i) => `user${i}`);
  for (const name of names) realm.add("User", name, { groups });
  await realm.transaction.commit();
  return await Promise.all(names.slice(0, TEAM).map((user) => admin.security.createToken("bench", { user })));
}

function permissionsIn(realm: Realm, access: string): ModelObject[] {
  const elsewhere = Array.from({ length: PERMISSIONS - 2 }, (_, i) => {
    if (i % 2 === 0) return realm.create("ClassPermission", { access: "WRITE", className: `urn:elsewhere#Class${i}` });
    const path = i % 4 === 1 ? { path: `/projects/${i}` } : { path: `/teams/*/area${i}/**`, patternStyle: "ANT" };
    return realm.create("ResourcePermission", { access: "WRITE", ...path });
  });
  const needed = [
    realm.create("ResourcePermission", { path: "/bench" }),
    realm.create("ClassPermission", { access, className: ITEM }),
  ];
  return [...elsewhere, ...needed];
}
