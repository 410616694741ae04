/** Reports a user's identity, and explains their access to an object. */
import { compilePolicy, grantsOf, groupsOf, highest, rolesOf } from "@orrery/policy";
import { pb, rightsMethods } from "@orrery/protocol";
import { userOf } from "./admission.js";
import type { Caller } from "./caller.js";

export function identityOf({ policy, secured }: Caller): pb.GetIdentityResponse {
  const user = userOf(secured.realm, policy.user, policy.claimedGroups);
  return {
    user: user.name,
    security: secured.settings,
    administrator: policy.administrator,
    mayWrite: policy.rules.some(({ access }) => access === pb.Access.WRITE),
    groups: groupsOf(user).map(({ name }) => name),
    roles: rolesOf(user).map(({ name }) => name),
    rights: policy.rights,
  };
}

export async function explainAccess(
  { user: name, object, point }: pb.ExplainAccessRequest,
  caller: Caller,
): Promise<pb.ExplainAccessResponse> {
  caller.requireAdministrator("ask about a user's access");
  const { secured, store } = caller;
  const user = caller.userCalled(name);
  const policy = compilePolicy(secured.realm, user, secured);
  const { path, access } = await store.ask(rightsMethods.matchRules, { policy, object, point });
  if (user.locked) {
    const locked = { access: pb.Access.NONE, role: "", permission: "", description: "the user is locked" };
    return { access: locked.access, path, reasons: [locked] };
  }
  const reasons = grantsOf(secured.realm, user)
    .map(({ reason }, index) => ({ ...reason, access: access[index] ?? pb.Access.NONE }))
    .filter((reason) => reason.access > pb.Access.NONE)
    .sort((a, b) => b.access - a.access);
  return { access: highest(access), path, reasons };
}
