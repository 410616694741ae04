import { meta, type ModelObject, type Realm, type Session } from "@orrery/client";
import { joinPath, splitPath } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { CommitOptions } from "../arguments/options.js";
import { print, printJson, printTable } from "../terminal/output.js";
import { addOwnRole, ownRoleOf } from "./own-roles.js";
import { assigneeIn, editRealm, listIn, literalOf, spell, withRealm, type AssigneeOptions } from "./realm.js";

export interface PathOptions extends CommitOptions {
  readonly style: string;
  readonly parents: boolean;
  readonly on?: string[];
}

export interface PermitOptions extends PathOptions {
  readonly path?: string;
  readonly package?: string;
  readonly class?: string;
  readonly subtypes?: boolean;
  readonly where?: string;
}

/**
 * Replaces the user's or group's earlier grant for that path and those branches. `none` only removes the earlier grant.
 */
export function runGrant(
  name: string,
  access: string,
  path: string,
  options: PathOptions & AssigneeOptions,
): Promise<void> {
  return editRealm(`Grant ${name} ${access} on ${path}`, options, (realm) => {
    const assignee = assigneeIn(realm, name, options);
    const values = { ...pathValues(path, options), branches: [...new Set(options.on)] };
    const own = ownRoleOf(realm, assignee);
    const keyOf = (x: ModelObject): string =>
      JSON.stringify([x.path, x.patternStyle, [...listIn<string>(x, "branches")].sort()]);
    const earlier = own && listIn(own, "permissions").find((permission) => keyOf(permission) === keyOf(values));
    if (access === "none") {
      if (earlier) return meta(earlier).remove();
      const message = `${name} was granted nothing on ${path}. To see where the access comes from: orrery explain`;
      throw new OrreryError("NOT_FOUND", message);
    }
    const role = own ?? addOwnRole(realm, assignee);
    if (earlier) Object.assign(earlier, { access: literalOf(access), includeParents: options.parents });
    else listIn(role, "permissions").push(realm.create("ResourcePermission", { ...values, access: literalOf(access) }));
  });
}

export function runPermit(name: string, access: string, options: PermitOptions): Promise<void> {
  return editRealm(`Permit the role ${name} to ${access}`, options, (realm, session) => {
    const permission = permissionOf(realm, session, options);
    Object.assign(permission, { access: literalOf(access), branches: [...new Set(options.on)] });
    listIn(realm.get("Role", name), "permissions").push(permission);
  });
}

export function runRetract(name: string, id: string, options: CommitOptions): Promise<void> {
  return editRealm(`Take a permission from the role ${name}`, options, (realm) => {
    const permission = listIn(realm.get("Role", name), "permissions").find((x) => meta(x).id === id);
    if (permission) return meta(permission).remove();
    throw new OrreryError("NOT_FOUND", `The role ${name} has no permission ${id}. See: orrery role show`);
  });
}

export function runRoleShow(name: string, options: CommitOptions): Promise<void> {
  return withRealm(options, (realm) => {
    const role = realm.get("Role", name);
    const rights = listIn<string>(role, "rights").map(spell);
    const permissions = listIn(role, "permissions").map((permission) => ({
      id: meta(permission).id as string,
      access: permission.access as string,
      matches: describe(permission),
      branches: [...listIn<string>(permission, "branches")],
    }));
    if (options.json) return printJson({ name, rights, permissions });
    if (rights.length > 0) print(`rights: ${rights.join(", ")}`);
    printTable(permissions.map(({ id, access, matches, branches }) => [id, access, matches, branches.join(", ")]));
  });
}

function pathValues(path: string, { style, parents }: PathOptions): Record<string, unknown> {
  if (path === "") throw new OrreryError("INVALID_ARGUMENT", "The path is empty. Write / for everything.");
  return {
    path: style === "regex" ? path : joinPath(splitPath(path)),
    patternStyle: literalOf(style),
    includeParents: parents,
  };
}

/**
 * Creates a permission from the flags. One condition gives a permission of that kind, and several give filters that
 * must all match.
 */
function permissionOf(realm: Realm, { metamodel }: Session, options: PermitOptions): ModelObject {
  const { path, package: nsUri, class: className, subtypes = false, where } = options;
  if (nsUri !== undefined && !metamodel.package(nsUri)) {
    throw new OrreryError("NOT_FOUND", `No package has the namespace URI ${nsUri}. See: orrery package list`);
  }
  const type = className === undefined ? undefined : metamodel.requireClass(className);
  const conditions = [
    path !== undefined && { kinds: ["ResourcePermission", "ResourceFilter"], values: pathValues(path, options) },
    nsUri !== undefined && { kinds: ["PackagePermission", "PackageFilter"], values: { nsUri } },
    type !== undefined && { kinds: ["ClassPermission", "ClassFilter"], values: { className: type.qualifiedName } },
    where !== undefined && { kinds: ["ObjectPermission", "ExpressionFilter"], values: { expression: where } },
  ].filter((condition) => condition !== false);
  const [first, second] = conditions;
  if (!first)
    throw new OrreryError("INVALID_ARGUMENT", "Say what it applies to: --path, --package, --class or --where.");
  if (!second && !subtypes) return realm.create(first.kinds[0] as string, first.values);
  const filters = conditions.map(({ kinds: [, kind = ""], values }) =>
    realm.create(kind, kind === "ClassFilter" ? { ...values, subTypes: subtypes } : values),
  );
  return realm.create("FilterPermission", { filters });
}

/** Describes a permission or filter by its class and the features that are set, as in `ResourceFilter(path=/a)`. */
function describe(object: ModelObject): string {
  const info = meta(object);
  const settings = info.class.features
    .filter(({ name, owner }) => owner?.name !== "Permission" && info.isSet(name))
    .flatMap(({ name, containment, kind, many }) => {
      if (containment) return many ? listIn(object, name).map(describe) : describe(object[name] as ModelObject);
      return `${name}=${kind === "reference" ? meta(object[name] as ModelObject).id : String(object[name])}`;
    });
  return `${info.class.name}(${settings.join(", ")})`;
}
