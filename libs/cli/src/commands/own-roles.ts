/** A user's or group's own role is the role in which `orrery grant` keeps what it grants to that user or group. */
import { meta, type ModelObject, type Realm } from "@orrery/client";

const rolesOf = (assignee: ModelObject): ModelObject[] => assignee.roles as ModelObject[];
const prefixFor = (assignee: ModelObject): string => `Grants to ${meta(assignee).class.name.toLowerCase()} `;

/**
 * Finds an assignee's own role. It looks among the assignee's roles, because after a rename the expected name may
 * belong to someone else's role.
 */
export function ownRoleOf(realm: Realm, assignee: ModelObject): ModelObject | undefined {
  const prefix = prefixFor(assignee);
  const others = [...realm.list("User"), ...realm.list("Group")].filter((other) => other !== assignee);
  const isUnshared = (role: ModelObject): boolean => !others.some((other) => rolesOf(other).includes(role));
  const candidates = rolesOf(assignee).filter(({ name }) => (name as string).startsWith(prefix));
  return candidates.find(({ name }) => name === prefix + (assignee.name as string)) ?? candidates.find(isUnshared);
}

export function addOwnRole(realm: Realm, assignee: ModelObject): ModelObject {
  const wanted = prefixFor(assignee) + (assignee.name as string);
  let name = wanted;
  for (let number = 2; realm.find("Role", name); number++) name = `${wanted} (${number})`;
  const role = realm.add("Role", name);
  rolesOf(assignee).push(role);
  return role;
}
