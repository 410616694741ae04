/**
 * How locks and the realm affect each other. An administrator must always be able to take a user's rights away, so
 * ordinary users cannot lock the realm, and a user's locks are released when the user is removed.
 */
import { decideBreak, decideEviction, type Actor, type LockTable } from "@orrery/locks";
import { MAIN_BRANCH } from "@orrery/model";
import { compilePolicy, type Realm } from "@orrery/policy";
import { OrreryError, type pb } from "@orrery/protocol";
import type { CommitOutcome } from "../../leader/branch-head.js";
import type { Group } from "../../leader/group.js";
import type { ObjectAtHead } from "../../leader/head.js";
import type { Secured } from "../../storage/security-metadata.js";
import { objectsAfter } from "../rights/access-view.js";
import { denied } from "../rights/policies.js";
import { realmIn } from "../rights/realm.js";
import { findObjects } from "./subtrees.js";

const SERVICE: Actor = { user: "", isAdministrator: () => true };

/**
 * Returns the existing objects that a lock request covers. Only an administrator can lock the realm. For anyone else it
 * is left out of a recursive lock, and naming it directly is refused.
 */
export async function lockableObjects(
  { branch, ids, recursive }: pb.LockRequest,
  group: Group,
  actor: Pick<Actor, "isAdministrator">,
): Promise<Map<string, ObjectAtHead>> {
  const objects = await findObjects(group.head(branch), ids, recursive);
  const realm = group.state.metadata.security?.settings.realm;
  if (realm === undefined || branch !== MAIN_BRANCH) return objects;
  const inRealm = idsIn(realm, objects);
  if (inRealm.length === 0 || actor.isAdministrator()) return objects;
  const named = new Set(ids);
  if (inRealm.some((id) => named.has(id))) {
    throw denied("Only an administrator can lock the realm or an object in it. Leave those out.");
  }
  for (const id of inRealm) objects.delete(id);
  return objects;
}

/**
 * Returns the lock changes that a commit to the realm causes. These are the author's own, which `decide` computes, and
 * those for the users whom the commit removes, renames or demotes.
 */
export async function decideRealmCommit(
  commit: CommitOutcome,
  group: Group,
  decide: () => pb.LockChange[],
): Promise<pb.LockChange[]> {
  const { table } = group.locks;
  const security = group.state.metadata.security as Secured;
  let own: pb.LockChange[];
  try {
    own = decide();
  } catch (error) {
    if (!(error instanceof OrreryError) || error.code !== "LOCKED") throw error;
    const cure = `orrery unlock --break ${security.settings.path} --recursive`;
    throw OrreryError.listing("LOCKED", `The commit touches locked objects. Wait, or free the realm with: ${cure}`, [
      ...error.problems,
    ]);
  }
  if (table.holders.size === 0) return own;
  const before = await realmIn(commit.head, security);
  const after = await realmIn(objectsAfter(commit), security);
  if (!before || !after) return own;

  // Locks identify a user by name, so after a rename they would belong to whoever takes the old name.
  const names = new Set(after.users.map(({ name }) => name));
  const gone = new Set(before.users.map(({ name }) => name).filter((name) => !names.has(name)));
  const evicted = [...table.holders].filter(({ user }) => gone.has(user)).map(decideEviction);
  const { realm } = security.settings;
  const inRealm = idsIn(realm, await findObjects(commit.head, [realm], true));
  const demoted = locksOfDemoted(table, inRealm, { before, after }, group.state.position);
  const ofRemainingUsers = [...own, ...demoted].filter(({ holder }) => !gone.has(holder?.user ?? ""));
  return [...ofRemainingUsers, ...evicted];
}

/** Returns the ids of those objects that are the given resource or are in it. */
function idsIn(resource: string, objects: ReadonlyMap<string, ObjectAtHead>): string[] {
  const ids: string[] = [];
  for (const [id, { owningNode }] of objects) if (id === resource || owningNode === resource) ids.push(id);
  return ids;
}

/** Breaks the locks on these objects whose holders are no longer administrators. */
function locksOfDemoted(
  table: LockTable,
  ids: Iterable<string>,
  { before, after }: { before: Realm; after: Realm },
  position: number,
): pb.LockChange[] {
  const administers = (realm: Realm, name: string | undefined): boolean => {
    const user = realm.users.find((known) => known.name === name && !known.locked);
    return user !== undefined && compilePolicy(realm, user, { incarnation: "", position }).administrator;
  };
  return decideBreak(table, SERVICE, MAIN_BRANCH, ids).filter(
    ({ holder }) => administers(before, holder?.user) && !administers(after, holder?.user),
  );
}
