/** What each command needs of a user. The checks of a commit's changes are in guard.ts. */
import { MAIN_BRANCH } from "@orrery/model";
import type { Policy } from "@orrery/policy";
import {
  historyMethods,
  lockMethods,
  lockStoreMethods,
  OrreryError,
  pb,
  queryMethods,
  repositoryMethods,
  type GrpcMethod,
} from "@orrery/protocol";
import type { Decision } from "../../api/commands.js";
import type { Group } from "../../leader/group.js";
import { policyInvalidation } from "../../storage/security-metadata.js";
import { lockableObjects } from "../locks/realm-locks.js";
import { accessViewOfHead } from "./guard.js";
import { denied, requireRight } from "./policies.js";
import { redactRefusal } from "./refusals.js";
import { guardBase } from "./stale-base.js";

interface Requester {
  readonly policy: Policy;
  readonly group: Group;
}

export type CommandRule<Request, Response> = (
  request: Request,
  requester: Requester,
  decide: () => Promise<Decision<Response>>,
) => Promise<Decision<Response>>;

function ruled<Request, Response>(
  method: GrpcMethod<Request, Response>,
  rule: CommandRule<Request, Response>,
): [string, unknown] {
  return [method.name, rule];
}

/** For a command that needs nothing but a check beforehand. */
function checked<Request, Response>(
  method: GrpcMethod<Request, Response>,
  check: (requester: Requester, request: Request) => void | Promise<void>,
): [string, unknown] {
  return ruled(method, async (request, requester, decide) => {
    await check(requester, request);
    return decide();
  });
}

export const COMMAND_RULES: ReadonlyMap<string, unknown> = new Map([
  ruled(repositoryMethods.commit, async (request, { policy, group }, decide) => {
    if (policy.least < pb.Access.READ) await guardBase(request, policy, group);
    try {
      return await decide();
    } catch (error) {
      if (!(error instanceof OrreryError) || error.problems.length === 0 || policy.least >= pb.Access.READ) throw error;
      const head = group.head(request.base?.branch ?? MAIN_BRANCH);
      throw await redactRefusal(error, request, head, accessViewOfHead(head, policy, group));
    }
  }),
  // An import names the packages that it needs, and takes no right if they are known.
  ruled(repositoryMethods.registerPackages, async (_request, { policy, group }, decide) => {
    const decision = await decide();
    if (!decision.events?.length) return decision;
    requireRight(policy, "REGISTER_PACKAGE");
    return group.state.metadata.security?.settings.type === pb.RealmType.ANNOTATION
      ? thenInvalidatePolicies(decision, group)
      : decision;
  }),
  // Its refusals count objects and quote values.
  checked(historyMethods.evolvePackages, ({ policy }) => {
    requireRight(policy, "REGISTER_PACKAGE");
    if (policy.least < pb.Access.READ)
      throw denied("Only a user who may read everything can evolve a package. Ask one.");
  }),
  checked(historyMethods.createBranch, ({ policy }) => requireRight(policy, "CREATE_BRANCH")),
  // Permissions know a branch by its path.
  ruled(historyMethods.renameBranch, async (_request, { policy, group }, decide) => {
    requireRight(policy, "RENAME_BRANCH");
    return thenInvalidatePolicies(await decide(), group);
  }),
  checked(historyMethods.deleteBranch, ({ policy }) => requireRight(policy, "DELETE_BRANCH")),
  checked(historyMethods.createTag, ({ policy }) => requireRight(policy, "CREATE_TAG")),
  checked(historyMethods.updateTag, ({ policy }) => requireRight(policy, "UPDATE_TAG")),
  checked(historyMethods.deleteTag, ({ policy }) => requireRight(policy, "DELETE_TAG")),
  checked(queryMethods.setValidation, requireAdministrator),
  checked(queryMethods.setMoveChecking, requireAdministrator),
  checked(queryMethods.createUnit, (requester, { branch, root }) =>
    requireAccess(requester, branch, [root], pb.Access.WRITE),
  ),
  checked(queryMethods.deleteUnit, async (requester, { root }) => {
    if (requester.policy.compiled.administrator) return;
    if (!(await requester.group.head(MAIN_BRANCH).get([root])).has(root)) requireAdministrator(requester);
    await requireAccess(requester, MAIN_BRANCH, [root], pb.Access.WRITE);
  }),
  checked(lockStoreMethods.grantLocks, requireLockable),
  checked(lockStoreMethods.probeLocks, requireLockable),
  // The lock table lets only an owner's user or an administrator act for it.
  checked(lockMethods.unlock, () => undefined),
  checked(lockMethods.breakLocks, () => undefined),
  checked(lockMethods.closeViews, () => undefined),
  checked(lockMethods.createArea, () => undefined),
  checked(lockMethods.openArea, () => undefined),
  checked(lockMethods.deleteArea, () => undefined),
]);

async function requireLockable(requester: Requester, { lock }: { lock: pb.LockRequest | undefined }): Promise<void> {
  if (!lock || requester.policy.least === pb.Access.WRITE) return;
  const { branch, type } = lock;
  const actor = { isAdministrator: () => requester.policy.compiled.administrator };
  const covered = [...(await lockableObjects(lock, requester.group, actor)).keys()];
  await requireAccess(requester, branch, covered, type === pb.LockType.READ ? pb.Access.READ : pb.Access.WRITE);
}

function requireAdministrator({ policy }: Requester): void {
  if (!policy.compiled.administrator) throw denied("Only an administrator can do that. Ask one.");
}

async function requireAccess(
  { policy, group }: Requester,
  branch: number,
  ids: string[],
  needed: pb.Access,
): Promise<void> {
  if (policy.least >= needed) return;
  for (const { access } of (await accessViewOfHead(group.head(branch), policy, group).accessTo(ids)).values()) {
    if (access >= needed) continue;
    const verb = needed === pb.Access.WRITE ? "write" : "read";
    throw denied(`That is for those who may ${verb} every object that it covers. Ask an administrator for access.`);
  }
}

function thenInvalidatePolicies<Response>(decision: Decision<Response>, { state }: Group): Decision<Response> {
  const { security } = state.metadata;
  if (!security || !decision.events?.length) return decision;
  return { ...decision, events: [...decision.events, { body: policyInvalidation(security) }] };
}
