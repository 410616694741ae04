import type { Class, Metamodel } from "@orrery/client";
import { classesNamed, RESOURCE_URI } from "@orrery/model";
import type { ClassInfo, Requests, Responses } from "../api.js";

export function classes(metamodel: Metamodel, { creatableAs }: Requests["classes"]): ClassInfo[] {
  const all = (): Class[] => packages(metamodel).flatMap(({ uri }) => classesIn(metamodel, uri));
  return (creatableAs === undefined ? all() : classesNamed(metamodel, creatableAs, false))
    .map((type) => ({ name: type.name, qualifiedName: type.qualifiedName, package: type.package.name }))
    .sort(byName);
}

export function packages(metamodel: Metamodel): Responses["packages"] {
  return metamodel.packages
    .filter(({ nsUri, classes }) => nsUri !== RESOURCE_URI && classes.length > 0)
    .map(({ nsUri, name, classes }) => ({ uri: nsUri, name, classes: classes.map((type) => type.name).sort() }))
    .sort(byName);
}

export function classesIn(metamodel: Metamodel, uri: string): Class[] {
  return metamodel.package(uri)?.classes.flatMap(({ name }) => metamodel.class(`${uri}#${name}`) ?? []) ?? [];
}

function byName(a: { name: string }, b: { name: string }): number {
  return a.name.localeCompare(b.name, "en");
}
