import type { pb } from "@orrery/protocol";
import type { RealmEdit } from "./realm-edit.js";
import type { RealmObject } from "./realm-object.js";
import type { Realm } from "./realm.js";

const SOURCE = "http://www.eclipse.org/CDO/Security";

/** Gives roles the permissions that package annotations list for them, once for each package (SEC-23, SEC-24). */
export function applyAnnotations(edit: RealmEdit, realm: Realm, packages: readonly pb.Package[]): void {
  const { root } = realm;
  const roles = new Map<string, string | RealmObject>(realm.roles.map(({ name, object }) => [name, object]));
  const directory = root.objects("items").find((item) => item.kind === "Directory" && item.text("name") === "Roles");
  const roleCalled = (name: string): string | RealmObject => {
    if (!roles.has(name)) {
      const id = edit.create("Role", { name });
      edit.add(directory ?? root, { items: id });
      roles.set(name, id);
    }
    return roles.get(name) as string | RealmObject;
  };

  const applied = new Set(root.texts("annotatedPackages"));
  for (const { nsUri, annotations, classes } of packages.filter((found) => !applied.has(found.nsUri))) {
    const grants = [
      ...grantsIn(annotations, () => edit.create("PackageFilter", { nsUri })),
      ...classes.flatMap((type) =>
        grantsIn(type.annotations, () => edit.create("ClassFilter", { className: `${nsUri}#${type.name}` })),
      ),
    ];
    for (const { role, access, filter } of grants) {
      edit.add(roleCalled(role), { permissions: edit.create("FilterPermission", { access, filters: filter }) });
    }
    if (grants.length > 0) edit.add(root, { annotatedPackages: nsUri });
  }
}

function grantsIn(
  annotations: readonly pb.Annotation[],
  newFilter: () => string,
): { role: string; access: string; filter: string }[] {
  return annotations
    .flatMap(({ source, details }) => (source === SOURCE ? details : []))
    .filter(({ key }) => key === "read" || key === "write")
    .flatMap(({ key, value = "" }) =>
      (value.match(/[^\s,;|]+/g) ?? []).map((role) => ({ role, access: key.toUpperCase(), filter: newFilter() })),
    );
}
