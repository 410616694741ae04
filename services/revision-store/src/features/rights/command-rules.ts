/** The rights that each command requires of a user. The checks of a commit's changes are in guard.ts. */
import { MAIN_BRANCH } from "@orrery/model";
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
import type { Decision } from "../../leader/command.js";
import type { Group } from "../../leader/group.js";
import { accessViewOfHead } from "./access-view.js";
import { denied, policyInvalidation, requireRight } from "./policies.js";
import { redactRefusal } from "./refusals.js";
import { requireAccess, type Requester } from "./require-access.js";
import { guardBase } from "./stale-base.js";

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

/** Makes the rule for a command that only needs a check before it is decided. */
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
  // An import registers all the packages that it needs. That requires no right if they are all known already.
  ruled(repositoryMethods.registerPackages, async (_request, { policy, group }, decide) => {
    const decision = await decide();
    if (!decision.events?.length) return decision;
    requireRight(policy, "REGISTER_PACKAGE");
    return group.state.metadata.security?.settings.type === pb.RealmType.ANNOTATION
      ? thenInvalidatePolicies(decision, group)
      : decision;
  }),
  // The refusals of an evolution count objects and quote their values.
  checked(historyMethods.evolvePackages, ({ policy }) => {
    requireRight(policy, "REGISTER_PACKAGE");
    if (policy.least < pb.Access.READ)
      throw denied("Only a user who may read everything can evolve a package. Ask one.");
  }),
  checked(historyMethods.createBranch, ({ policy }) => requireRight(policy, "CREATE_BRANCH")),
  // Permissions identify a branch by its path, so a rename invalidates the compiled policies.
  ruled(historyMethods.renameBranch, async (_request, { policy, group }, decide) => {
    requireRight(policy, "RENAME_BRANCH");
    return thenInvalidatePolicies(await decide(), group);
  }),
  checked(historyMethods.deleteBranch, ({ policy }) => requireRight(policy, "DELETE_BRANCH")),
  checked(historyMethods.createTag, ({ policy }) => requireRight(policy, "CREATE_TAG")),
  checked(historyMethods.updateTag, ({ policy }) => requireRight(policy, "UPDATE_TAG")),
  checked(historyMethods.deleteTag, ({ policy }) => requireRight(policy, "DELETE_TAG")),
  checked(repositoryMethods.setReadableEvents, requireAdministrator),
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
  // The locks feature checks the access to the objects, since it works out which objects a request covers.
  checked(lockStoreMethods.grantLocks, () => undefined),
  checked(lockStoreMethods.tryLocks, () => undefined),
  checked(lockStoreMethods.probeLocks, () => undefined),
  // The lock table itself lets only a lock owner's user or an administrator act for that owner.
  checked(lockMethods.unlock, () => undefined),
  checked(lockMethods.breakLocks, () => undefined),
  checked(lockMethods.closeViews, () => undefined),
  checked(lockMethods.createArea, () => undefined),
  checked(lockMethods.openArea, () => undefined),
  checked(lockMethods.deleteArea, () => undefined),
]);

function requireAdministrator({ policy }: Requester): void {
  if (!policy.compiled.administrator) throw denied("Only an administrator can do that. Ask one.");
}

function thenInvalidatePolicies<Response>(decision: Decision<Response>, { state }: Group): Decision<Response> {
  const { security } = state.metadata;
  if (!security || !decision.events?.length) return decision;
  return { ...decision, events: [...decision.events, { body: policyInvalidation(security) }] };
}
