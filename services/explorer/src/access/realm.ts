/** Reads the realm for the page on which administrators manage it. */
import { meta, type Identity, type ModelObject, type Realm, type Session } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import type { AccessLevel, RealmItem, RealmOverview } from "../api.js";
import { idOf } from "../reading/items.js";

const PATH_STYLES: Record<string, (path: string) => string> = {
  TREE: (path) => `in ${path}`,
  EXACT: (path) => `at ${path}`,
  ANT: (path) => `at paths like ${path}`,
  REGEX: (path) => `at paths that match ${path}`,
};
/** Linked filters can form a loop, or refer to each other so often that the description would never end. */
const MAX_LINKS = 2;

/** A user who is no administrator may be able to read the realm, but has no use for this page. */
export async function requireAdministrator(session: Session): Promise<Identity> {
  const identity = await session.security.identity();
  if (identity.administrator) return identity;
  throw new OrreryError("PERMISSION_DENIED", "Only an administrator can manage users, groups and roles. Ask one.");
}

export async function readRealm(session: Session): Promise<RealmOverview> {
  await requireAdministrator(session);
  await using realm = await session.security.openRealm();
  const assigneeOf = (item: ModelObject): Pick<RealmItem, "id" | "name"> & { groups: string[]; roles: string[] } => ({
    ...namedOf(item),
    groups: groupsOf(item).map(idOf),
    roles: listIn(item, "roles").map(idOf),
  });
  const users = realm.list("User").map((user): RealmItem => ({
    kind: "User",
    ...assigneeOf(user),
    fullName: (user.fullName as string | null) ?? "",
    email: (user.email as string | null) ?? "",
    locked: user.locked as boolean,
    defaultAccess: meta(user).isSet("defaultAccess") ? (user.defaultAccess as AccessLevel) : null,
  }));
  const groups = realm.list("Group").map((group): RealmItem => ({ kind: "Group", ...assigneeOf(group) }));
  const roles = realm.list("Role").map((role): RealmItem => ({
    kind: "Role",
    ...namedOf(role),
    rights: [...(role.rights as string[])],
    permissions: listIn(role, "permissions").map((permission) => ({
      id: idOf(permission),
      access: permission.access as AccessLevel,
      covers: coverageOf(permission),
      branches: [...(permission.branches as string[])],
    })),
  }));
  const items = [...users, ...groups, ...roles].sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  return { defaultAccess: realm.root.defaultAccess as AccessLevel, items };
}

export function requireItem(realm: Realm, id: string): ModelObject {
  const item = [...realm.list("User"), ...realm.list("Group"), ...realm.list("Role")].find((x) => idOf(x) === id);
  if (item) return item;
  throw new OrreryError("NOT_FOUND", "Somebody has removed that user, group or role in the meantime.");
}

export function listIn(object: ModelObject, feature: string): ModelObject[] {
  return object[feature] as ModelObject[];
}

/** Returns the groups that a user is in, or that a group inherits from. */
export function groupsOf(assignee: ModelObject): ModelObject[] {
  return listIn(assignee, kindOf(assignee) === "User" ? "groups" : "inheritedGroups");
}

export function kindOf(object: ModelObject): string {
  return meta(object).class.name;
}

function namedOf(item: ModelObject): Pick<RealmItem, "id" | "name"> {
  return { id: idOf(item), name: item.name as string };
}

function coverageOf(permission: ModelObject): string {
  const isUniversal = kindOf(permission) === "FilterPermission" && listIn(permission, "filters").length === 0;
  return isUniversal ? "everything" : `everything ${conditionOf(permission, 0)}`;
}

/** Puts a permission or a filter into words, such as `in /parts and of the class Book`. */
function conditionOf(object: ModelObject | null, links: number): string {
  if (!object) return "(incomplete)";
  const inner = (feature: string): string[] => listIn(object, feature).map((each) => conditionOf(each, links));
  switch (kindOf(object)) {
    case "ResourcePermission":
    case "ResourceFilter": {
      const { class: type } = meta(object);
      const flags = type.features.filter(({ name }) => name !== "includeParents" && object[name] === false);
      const place = PATH_STYLES[object.patternStyle as string]?.(String(object.path)) ?? "";
      return flags.length > 0 ? `${place} (except ${flags.map(({ name }) => name).join(", ")})` : place;
    }
    case "PackagePermission":
    case "PackageFilter":
      return `of the package ${String(object.nsUri)}`;
    case "ClassPermission":
      return `of the class ${String(object.className)}`;
    case "ClassFilter":
      return `of the class ${String(object.className)}${object.subTypes ? " or a subtype" : ""}`;
    case "ObjectPermission":
    case "ExpressionFilter":
      return `where ${String(object.expression)}`;
    case "FilterPermission":
      return inner("filters").join(" and ");
    case "AndFilter":
      return `(${inner("operands").join(" and ")})`;
    case "OrFilter":
      return `(${inner("operands").join(" or ")})`;
    case "NotFilter":
      return `not ${conditionOf(object.operand as ModelObject | null, links)}`;
    default:
      return links < MAX_LINKS ? conditionOf(object.filter as ModelObject | null, links + 1) : "…";
  }
}
