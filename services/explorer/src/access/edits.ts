/** Changes the realm. Each edit is a commit of its own, apart from the tab's uncommitted edits. */
import { meta, type ModelObject, type Realm, type Session } from "@orrery/client";
import { joinPath, splitPath } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { Requests, Responses } from "../api.js";
import { idOf } from "../reading/items.js";
import { guardOwnAccess } from "./own-access.js";
import { groupsOf, kindOf, listIn, requireAdministrator, requireItem } from "./realm.js";

type RealmEdit = Requests["editRealm"];

export async function editRealm(session: Session, edit: RealmEdit): Promise<Responses["editRealm"]> {
  const identity = await requireAdministrator(session);
  await using realm = await session.security.openRealm();
  const checkOwnAccess = await guardOwnAccess(session, identity, realm);
  const { comment, added } = apply(realm, edit);
  checkOwnAccess();
  await realm.transaction.commit({ comment });
  return { added: added && idOf(added) };
}

/** Sets another user's password, and returns it. An empty one is replaced by a generated one. */
export async function resetPassword(session: Session, { user, password }: Requests["resetPassword"]): Promise<string> {
  // The reset would end this login before the page could show the new password.
  if (user === (await requireAdministrator(session)).user) {
    throw new OrreryError("FAILED_PRECONDITION", "Change your own password in the menu under your name.");
  }
  return session.security.resetPassword(user, password);
}

function apply(realm: Realm, edit: RealmEdit): { comment: string; added?: ModelObject } {
  if (edit.kind === "add") {
    const everybody = edit.type === "User" ? realm.find("Group", "Users") : null;
    const added = realm.add(edit.type, edit.name, everybody ? { groups: [everybody] } : {});
    return { comment: `Add ${titleOf(added)}`, added };
  }
  if (edit.kind === "setRealmDefault") {
    realm.root.defaultAccess = edit.access;
    return { comment: `Set the default access of the realm to ${edit.access.toLowerCase()}` };
  }
  return { comment: change(realm, requireItem(realm, edit.item), edit) };
}

/** Edits one item, and returns the comment for the commit. */
function change(realm: Realm, item: ModelObject, edit: Extract<RealmEdit, { item: string }>): string {
  const title = titleOf(item);
  const requireKind = (...kinds: string[]): void => {
    if (!kinds.includes(kindOf(item))) throw new OrreryError("INVALID_ARGUMENT", `That does not apply to ${title}.`);
  };
  switch (edit.kind) {
    case "remove":
      realm.remove(item);
      return `Remove ${title}`;
    case "assign": {
      requireKind("User", "Group");
      const target = requireItem(realm, edit.target);
      include(kindOf(target) === "Role" ? listIn(item, "roles") : groupsOf(item), target, edit.assigned);
      if (kindOf(target) === "Group") return `Let ${title} ${edit.assigned ? "join" : "leave"} ${titleOf(target)}`;
      return edit.assigned ? `Give ${titleOf(target)} to ${title}` : `Take ${titleOf(target)} from ${title}`;
    }
    case "editUser":
      requireKind("User");
      Object.assign(item, { fullName: edit.fullName || null, email: edit.email || null });
      if (edit.defaultAccess === null) meta(item).unset("defaultAccess");
      else item.defaultAccess = edit.defaultAccess;
      return `Edit ${title}`;
    case "lockUser":
      requireKind("User");
      item.locked = edit.locked;
      return `${edit.locked ? "Lock" : "Unlock"} ${title}`;
    case "allow":
      requireKind("Role");
      include(item.rights as string[], edit.right, edit.allowed);
      return `${edit.allowed ? "Allow" : "Disallow"} ${title} to ${edit.right.toLowerCase().replaceAll("_", "-")}`;
    case "permit":
      requireKind("Role");
      listIn(item, "permissions").push(permissionOf(realm, edit));
      return `Permit ${title} to ${edit.access.toLowerCase()}`;
    case "retract": {
      requireKind("Role");
      const permission = listIn(item, "permissions").find((each) => idOf(each) === edit.permission);
      if (permission) meta(permission).remove();
      return `Take a permission from ${title}`;
    }
  }
}

/** Creates a permission for the objects that meet all of the conditions that are filled in. */
function permissionOf(realm: Realm, edit: Extract<RealmEdit, { kind: "permit" }>): ModelObject {
  const { access, path, patternStyle, nsUri, className, expression } = edit;
  const { metamodel } = realm.transaction;
  if (nsUri && !metamodel.package(nsUri)) throw new OrreryError("NOT_FOUND", `No package has the URI ${nsUri}.`);
  const pattern = path && patternStyle !== "REGEX" ? joinPath(splitPath(path)) : path;
  const filters = [
    path && realm.create("ResourceFilter", { path: pattern, patternStyle }),
    nsUri && realm.create("PackageFilter", { nsUri }),
    className && realm.create("ClassFilter", { className: metamodel.requireClass(className).qualifiedName }),
    expression && realm.create("ExpressionFilter", { expression }),
  ].filter((filter) => filter !== "");
  if (filters.length === 0) {
    throw new OrreryError("INVALID_ARGUMENT", "Say what the permission covers. For everything, give the path /.");
  }
  const values = { access, branches: [...new Set(edit.branches)] };
  // `orrery grant` finds and replaces a permission for a path only in this form.
  if (path && filters.length === 1)
    return realm.create("ResourcePermission", { ...values, path: pattern, patternStyle });
  return realm.create("FilterPermission", { ...values, filters });
}

function include<T>(list: T[], member: T, wanted: boolean): void {
  const index = list.indexOf(member);
  if (wanted && index < 0) list.push(member);
  else if (!wanted && index >= 0) list.splice(index, 1);
}

function titleOf(item: ModelObject): string {
  return `the ${kindOf(item).toLowerCase()} ${item.name as string}`;
}
