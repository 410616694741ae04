/** Protects the realm, which is the resource that holds a secured repository's users, roles and permissions. */
import { FOLDER_CLASS, MAIN_BRANCH } from "@orrery/model";
import { checkRealm, readRealm, type Policy, type Realm } from "@orrery/policy";
import { OrreryError } from "@orrery/protocol";
import type { JudgedCommit } from "../../commit/guard.js";
import type { CommitOutcome } from "../../leader/branch-head.js";
import type { Secured } from "../../storage/security-metadata.js";
import { objectsAfter, pathIn, type ObjectSource } from "./access-view.js";
import { denied } from "./policies.js";

/** Tells whether a commit changes the realm, and refuses one that would break or move it. */
export async function checkRealmChange(
  commit: JudgedCommit,
  security: Secured,
  policy: Policy | undefined,
  position: number,
): Promise<boolean> {
  const { head, effects } = commit;
  const { realm, path } = security.settings;
  const inRealm = touchesRealm(commit, security);
  const movesFolders = effects.some(({ change }) => change.kind === "update" && change.class === FOLDER_CLASS);
  if (!inRealm && !movesFolders) return false;
  const after = objectsAfter(commit);
  if (head.branch.id !== MAIN_BRANCH) {
    if (!inRealm) return false;
    throw new OrreryError("INVALID_ARGUMENT", `The realm, ${path}, counts on MAIN alone. Change it there.`);
  }
  if ((await pathOfNode(after, realm)) !== path) {
    throw new OrreryError("INTEGRITY", `The realm stays at ${path}. Do not move, rename or delete it or its folders.`);
  }
  if (!inRealm) return false;
  // A permission that is meant for models can also match a user or a role, and whoever edits those can gain any access.
  if (policy && !policy.compiled.administrator) throw denied("Only an administrator can change the realm. Ask one.");
  checkRealm(await realmIn(after, security), position);
  return true;
}

export function touchesRealm({ effects }: CommitOutcome, { settings: { realm } }: Secured): boolean {
  return effects.some(
    ({ change, owningNode, oldOwningNode }) => change.id === realm || owningNode === realm || oldOwningNode === realm,
  );
}

export function realmIn(objects: ObjectSource, { settings }: Secured): Promise<Realm | undefined> {
  return readRealm(settings, async (ids) => [...(await objects.get(ids)).values()].map((x) => x.revision));
}

async function pathOfNode(objects: ObjectSource, id: string): Promise<string | undefined> {
  const node = (await objects.get([id])).get(id);
  if (!node) return undefined;
  return pathIn(node.owningNode === "" ? "/" : ((await pathOfNode(objects, node.owningNode)) ?? ""), node.revision);
}
