/** Compiles a realm into a policy, which states everything that one user may do. */
import { internal, pb } from "@orrery/protocol";
import { describeRule, leavesOf } from "./filters.js";
import { Policy } from "./policy.js";
import type { Group, Realm, Role, User } from "./realm.js";

export const HOME_FOLDER = "home";

/** A rule, together with the reason why the user has it. */
export interface Grant {
  readonly rule: internal.Rule;
  readonly reason: Omit<pb.AccessReason, "access">;
}

/** Returns a user's groups, including the inherited ones. */
export function groupsOf(user: User): Group[] {
  const groups = new Set(user.groups);
  for (const group of groups) for (const inherited of group.inherited) groups.add(inherited);
  return [...groups];
}

export function rolesOf(user: User): Role[] {
  return [...new Set([user, ...groupsOf(user)].flatMap(({ roles }) => roles))];
}

/** Returns a user's grants, in the same order as the rules of the user's policy. */
export function grantsOf(realm: Realm, user: User): Grant[] {
  const implicit = (description: string, access: pb.Access, test: internal.Condition["test"]): Grant => ({
    rule: { access, branches: [], condition: { test } },
    reason: { role: "", permission: "", description },
  });
  const whose = user.defaultAccess === undefined ? "realm" : "user";
  const everything = { $case: "all" as const, value: { operands: [] } };
  const grants = [implicit(`the ${whose}'s default access`, user.defaultAccess ?? realm.defaultAccess, everything)];
  if (realm.homeFolders) {
    const value = { pattern: `/${HOME_FOLDER}/\${user}`, style: "TREE", parents: true, excluded: [] };
    grants.push(implicit("the user's home folder", pb.Access.WRITE, { $case: "path", value }));
  }
  for (const role of rolesOf(user)) {
    for (const { id, ...rule } of role.permissions) {
      grants.push({ rule, reason: { role: role.name, permission: id, description: describeRule(rule) } });
    }
  }
  return grants.filter(({ rule }) => rule.access > pb.Access.NONE);
}

/** Compiles a user's policy. `source` identifies the version of the realm (see `internal.Policy`). */
export function compilePolicy(
  realm: Realm,
  user: User,
  source: Pick<internal.Policy, "incarnation" | "position">,
): internal.Policy {
  const policy: internal.Policy = {
    ...internal.Policy.fromPartial({}),
    incarnation: source.incarnation,
    position: source.position,
    user: user.name,
    rights: [...new Set(rolesOf(user).flatMap(({ rights }) => rights))].sort((a, b) => a - b),
    rules: grantsOf(realm, user).map(({ rule }) => rule),
  };
  const access = new Policy(policy).at("MAIN", realm.path).accessTo(realm.root.revision, source.position);
  return { ...policy, administrator: access === pb.Access.WRITE };
}

/** Whether renaming a branch can change the access that the policy grants. */
export function dependsOnBranches({ rules }: internal.Policy): boolean {
  return rules.some(
    ({ branches, condition }) =>
      branches.length > 0 || leavesOf(condition).some((test) => test?.$case === "expression"),
  );
}
