/** The checks of a commit on a secured repository (SEC-20, SEC-22). */
import { FOLDER_CLASS, MAIN_BRANCH, NODE_CLASS, type Change } from "@orrery/model";
import { checkRealm, readRealm, SECURITY_URI, type Policy, type Realm } from "@orrery/policy";
import { OrreryError, pb, type Problem } from "@orrery/protocol";
import type { CommandContext, EventBody } from "../../api/commands.js";
import type { JudgedCommit } from "../../commit/commit.js";
import type { BranchHead, CommitOutcome } from "../../leader/branch-head.js";
import type { Group } from "../../leader/group.js";
import { policyInvalidation, type Secured } from "../../storage/security-metadata.js";
import { AccessView, branchPathOf, isReadable, objectSourceOf, pathIn } from "./access-view.js";
import type { LocatedObject, ObjectAccess, ObjectSource } from "./access-view.js";
import { requireMergeable } from "./merge-records.js";
import { denied, policyOf, requireRight } from "./policies.js";
import { isMove, movedDescendants, transitionsOf, type Transition } from "./transitions.js";

const { READ, WRITE } = pb.Access;
const MAX_LOGGED_PATHS = 8;

export function accessViewOfHead(head: BranchHead, policy: Policy, { state }: Group): AccessView {
  return new AccessView(head, policy, branchPathOf(state.metadata.branches, head.branch.id), state.position);
}

/** Before the judge, whose verdict would tell of what the caller may not see. The changes were made on `state`. */
export function guardRequest(
  changes: readonly Change[],
  state: BranchHead | pb.Point,
  group: Group,
  context: CommandContext,
): Promise<void> | undefined {
  const { metadata } = group.state;
  const policy = policyOf(context.call, metadata);
  if (!policy || policy.least >= READ) return undefined;
  const view =
    "position" in state
      ? new AccessView(
          objectSourceOf(group.at(state)),
          policy,
          branchPathOf(metadata.branches, state.branch),
          state.position,
        )
      : accessViewOfHead(state, policy, group);
  return requireReadable(changes, view);
}

/** Before a side commit is merged into the head, since the conflicts of that would tell which names are taken. */
export async function guardEdits(
  side: CommitOutcome,
  guessed: readonly string[],
  head: BranchHead,
  group: Group,
  context: CommandContext,
): Promise<void> {
  const policy = policyOf(context.call, group.state.metadata);
  if (!policy) return;
  const now = accessViewOfHead(head, policy, group);
  const transitions = await requireWritable(side, now);
  const doubted = guessed.map((id) => ({ id }));
  await requireReadable(doubted, accessViewOfHead(side.head, policy, group));
  await requireReadable([...transitions, ...doubted], now);
  // A folder may have moved out of the user's reach since the base of the edits.
  const placed = transitions.flatMap(({ before, after }) =>
    after?.revision.class.isA(NODE_CLASS) && before?.path !== after.path ? after : [],
  );
  const folders = await now.accessTo(placed.map(({ owningNode }) => owningNode));
  for (const node of placed) {
    const folder = folders.get(node.owningNode);
    if (folder && folder.access < WRITE && now.judge(node, folder.path).access < WRITE) throw refusalOfHidden();
  }
}

export function guardRights(commit: JudgedCommit, group: Group): Promise<EventBody | undefined> | undefined {
  const { metadata } = group.state;
  return metadata.security && guardSecured(commit, group, metadata.security, policyOf(commit.context.call, metadata));
}

/** What a user is told of objects that they may not read. It is the same whatever was wrong with them. */
export function refusalOfHidden(): OrreryError {
  return refusal([]);
}

async function requireReadable(changes: readonly { readonly id: string }[], view: AccessView): Promise<void> {
  const seen = await view.accessTo(changes.map(({ id }) => id));
  for (const object of seen.values()) if (!isReadable(object)) throw refusalOfHidden();
}

async function guardSecured(
  commit: JudgedCommit,
  group: Group,
  security: Secured,
  policy: Policy | undefined,
): Promise<EventBody | undefined> {
  const { head, body } = commit;
  const evolves = body.packages.length > 0;
  if (policy) {
    if (evolves) requireRight(policy, "REGISTER_PACKAGE");
    const before = accessViewOfHead(head, policy, group);
    const transitions = await requireWritable(commit, before);
    await requireMergeable(body, before, group, commit.context.call);
    const paths = new Set(transitions.map(({ before, after }) => (after ?? (before as ObjectAccess)).path));
    // Without paths, sessions have the commit filtered here, by rights that are checked to be current.
    const plain = paths.size <= MAX_LOGGED_PATHS && !paths.has(security.settings.path) && !transitions.some(isMove);
    if (plain && !evolves) body.paths = [...paths];
  }

  if (body.packages.some((version) => version.package?.nsUri === SECURITY_URI)) {
    throw new OrreryError("INVALID_ARGUMENT", `The package ${SECURITY_URI} is Orrery's own. Leave it out.`);
  }
  // Permissions know a class by its name and its supertypes, which a new version may change.
  return (await changesRealm(commit, security, policy, group.state.position + 1)) || evolves
    ? policyInvalidation(security)
    : undefined;
}

/** Refuses what would break it. */
async function changesRealm(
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
  // A permission that is meant for models can match a user or a role too, and whoever edits one can take any access.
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

/** `target` tells the branch whose rights count, which for a side commit is not its own. */
async function requireWritable(outcome: CommitOutcome, target: AccessView): Promise<Transition[]> {
  const before = target.objects === outcome.head ? target : target.over(outcome.head, target.position);
  const after = target.over(objectsAfter(outcome), target.position + 1);
  const changes = outcome.effects.map(({ change }) => change);
  const transitions = await transitionsOf(changes, before, after);
  if (target.policy.least === WRITE) return transitions;
  const isRefused = (x: Transition): boolean =>
    (x.before?.access ?? WRITE) < WRITE || (x.after?.access ?? WRITE) < WRITE;
  const refused = transitions.filter(isRefused);
  if (refused.length > 0) throw refusal(refused);
  for await (const level of movedDescendants(transitions, before, after)) {
    if (level.some(isRefused)) throw refusal(level.filter(isRefused));
  }
  return transitions;
}

/** It names no path, which could be that of a hidden folder, and no object that the user cannot read. */
function refusal(refused: readonly Transition[]): OrreryError {
  const problems = refused.flatMap(({ id, before, after }): Problem[] => {
    if (before && !isReadable(before)) return [];
    const what = !before
      ? "create it there"
      : !after
        ? "delete it"
        : before.access < WRITE
          ? "change it"
          : "leave it so";
    return [{ message: `${(before ?? after)?.revision.class.name} ${id}: you may not ${what}`, object: id }];
  });
  const headline = "You may not write all that the commit changes. Leave that out, or ask an administrator for access";
  return OrreryError.listing("PERMISSION_DENIED", headline + (problems.length > 0 ? ":" : "."), problems);
}

/** The head with the commit in it. An object that only gets another home keeps its old one here. */
export function objectsAfter({ head, effects }: CommitOutcome): ObjectSource {
  const changed = new Map(
    effects.map(({ change, after, owningNode }) => [change.id, after && { revision: after, owningNode }]),
  );
  return {
    async get(ids) {
      const found = new Map<string, LocatedObject>(await head.get(ids.filter((id) => !changed.has(id))));
      for (const id of ids) {
        const object = changed.get(id);
        if (object) found.set(id, object);
      }
      return found;
    },
    nodesIn: (folder, name) => head.nodesIn(folder, name),
  };
}

async function pathOfNode(objects: ObjectSource, id: string): Promise<string | undefined> {
  const node = (await objects.get([id])).get(id);
  if (!node) return undefined;
  return pathIn(node.owningNode === "" ? "/" : ((await pathOfNode(objects, node.owningNode)) ?? ""), node.revision);
}
