/** A realm as plain data, read from the revisions in its resource. */
import { CONTENTS, linksOf, listOf, parentOf, type Revision } from "@orrery/model";
import { pb, type internal, type Problem } from "@orrery/protocol";
import { conditionOf } from "./filters.js";
import { RealmObject } from "./realm-object.js";

export interface Permission extends internal.Rule {
  readonly id: string;
}

export interface Role {
  readonly id: string;
  readonly object: RealmObject;
  readonly name: string;
  readonly permissions: readonly Permission[];
  readonly rights: readonly pb.Right[];
}

export interface Group {
  readonly id: string;
  readonly name: string;
  readonly roles: readonly Role[];
  readonly inherited: Group[];
}

export interface User {
  /** The id of the user's object. It is empty if only an issuer knows the user. */
  readonly id: string;
  readonly name: string;
  readonly roles: readonly Role[];
  readonly groups: readonly Group[];
  readonly defaultAccess: pb.Access | undefined;
  readonly locked: boolean;
}

export interface Issuer {
  readonly id: string;
  readonly url: string;
  readonly audience: string;
  readonly userClaim: string;
  readonly userPrefix: string;
  readonly groupsClaim: string;
}

export interface Realm {
  /** The path of the realm's resource. */
  readonly path: string;
  readonly root: RealmObject;
  readonly defaultAccess: pb.Access;
  readonly homeFolders: boolean;
  readonly users: readonly User[];
  readonly groups: readonly Group[];
  readonly roles: readonly Role[];
  readonly issuers: readonly Issuer[];
  /** The problems of filters that could not be read. Such a filter never grants access. */
  readonly problems: readonly Problem[];
}

/** Fetches objects by id, and leaves out those that do not exist. */
export type FetchRevisions = (ids: string[]) => Promise<Iterable<Revision>> | Iterable<Revision>;

/** Reads a realm. Returns undefined if the resource no longer exists, or has no Realm among its roots. */
export async function readRealm(
  { realm: resourceId, path }: Pick<pb.SecurityChanged, "realm" | "path">,
  fetch: FetchRevisions,
): Promise<Realm | undefined> {
  const [resource] = await fetch([resourceId]);
  if (!resource) return undefined;
  const all = await contentsOf(resource, fetch);
  const root = listOf(resource, CONTENTS)
    .toArray()
    .map((id) => all.get(id as string))
    .find((object) => object?.kind === "Realm");
  if (!root) return undefined;

  const items = root.objects("items");
  for (const item of items) if (item.kind === "Directory") for (const inner of item.objects("items")) items.push(inner);
  const read = <T>(kind: string, convert: (item: RealmObject) => T): Map<RealmObject, T> =>
    new Map(items.filter((item) => item.kind === kind).map((item) => [item, convert(item)]));
  const among = <T>(known: Map<RealmObject, T>, item: RealmObject, feature: string): T[] =>
    item.objects(feature).flatMap((target) => known.get(target) ?? []);

  const problems: Problem[] = [];
  const roles = read("Role", (role) => roleOf(role, problems));
  const assignee = (item: RealmObject): Pick<Group, "id" | "name" | "roles"> => ({
    id: item.id,
    name: item.text("name"),
    roles: among(roles, item, "roles"),
  });
  const groups = read("Group", (group): Group => ({ ...assignee(group), inherited: [] }));
  for (const [item, group] of groups) group.inherited.push(...among(groups, item, "inheritedGroups"));
  const users = read("User", (user) => ({
    ...assignee(user),
    groups: among(groups, user, "groups"),
    defaultAccess: user.isSet("defaultAccess") ? accessOf(user, "defaultAccess") : undefined,
    locked: user.flag("locked"),
  }));
  return {
    path,
    root,
    defaultAccess: accessOf(root, "defaultAccess"),
    homeFolders: root.flag("homeFolders"),
    users: [...users.values()],
    groups: [...groups.values()],
    roles: [...roles.values()],
    issuers: [...read("Issuer", issuerOf).values()],
    problems,
  };
}

/**
 * Loads the objects in the realm's resource. A contained object in another resource is left out, because that
 * resource's permissions govern it.
 */
async function contentsOf(resource: Revision, fetch: FetchRevisions): Promise<Map<string, RealmObject>> {
  const all = new Map<string, RealmObject>();
  for (let level = [resource]; level.length > 0;) {
    const parents = new Set<unknown>(level.map(({ id }) => id));
    const links = level.flatMap((revision) => linksOf(revision));
    const below = links.filter(({ reference }) => reference.containment || reference === CONTENTS);
    const found = [...(await fetch(below.map(({ target }) => target)))];
    level = found.filter((revision) => parents.has(parentOf(revision)) && !all.has(revision.id));
    for (const revision of level) all.set(revision.id, new RealmObject(revision, all));
  }
  return all;
}

function accessOf(object: RealmObject, feature: string): pb.Access {
  const name = object.text(feature);
  if (name === "WRITE") return pb.Access.WRITE;
  return name === "READ" ? pb.Access.READ : pb.Access.NONE;
}

function roleOf(role: RealmObject, problems: Problem[]): Role {
  return {
    id: role.id,
    object: role,
    name: role.text("name"),
    rights: role.texts("rights").map((name) => pb.Right[name as keyof typeof pb.Right]),
    permissions: role.objects("permissions").map((permission) => ({
      id: permission.id,
      access: accessOf(permission, "access"),
      branches: permission.texts("branches"),
      condition: conditionOf(permission, problems),
    })),
  };
}

function issuerOf(issuer: RealmObject): Issuer {
  return {
    id: issuer.id,
    url: issuer.text("url"),
    audience: issuer.text("audience"),
    userClaim: issuer.text("userClaim"),
    userPrefix: issuer.text("userPrefix"),
    groupsClaim: issuer.text("groupsClaim"),
  };
}
