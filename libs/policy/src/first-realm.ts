import { RESOURCE_URI } from "@orrery/model";
import type { RealmEdit } from "./realm-edit.js";
import { RIGHTS } from "./realm-package.js";

export const FIRST_USER = "Administrator";

/** Creates the initial realm of a newly secured repository. Returns the ids of its root and of its only user. */
export function createRealm(edit: RealmEdit, path: string, homeFolders: boolean): { root: string; user: string } {
  const realm = (): string => edit.create("ResourceFilter", { path, patternStyle: "EXACT", includeParents: false });
  const notRealm = (): string => edit.create("NotFilter", { operand: realm() });
  const nodes = (): string => edit.create("PackageFilter", { nsUri: RESOURCE_URI });
  const permission = (access: string, ...filters: string[]): string =>
    edit.create("FilterPermission", { access, filters });
  const role = (name: string, ...permissions: string[]): string => edit.create("Role", { name, permissions });

  const administration = role("Administration", permission("READ"), permission("WRITE", realm()));
  edit.add(administration, { rights: RIGHTS });
  const roles = [
    administration,
    role("All Objects Reader", permission("READ")),
    role("All Objects Writer", permission("WRITE")),
    role("Normal Objects Reader", permission("READ", notRealm())),
    role("Normal Objects Writer", permission("WRITE", notRealm())),
    role("Resource Tree Reader", permission("READ", nodes())),
    role("Resource Tree Writer", permission("WRITE", nodes(), notRealm())),
  ];
  const administrators = edit.create("Group", { name: "Administrators", roles: administration });
  const groups = [administrators, edit.create("Group", { name: "Users" })];
  const user = edit.create("User", { name: FIRST_USER, groups: administrators });
  const items = Object.entries({ Users: [user], Groups: groups, Roles: roles }).map(([name, inner]) =>
    edit.create("Directory", { name, items: inner }),
  );
  return { root: edit.create("Realm", { items, homeFolders }), user };
}
