import { posix } from "node:path";
import type { Metamodel } from "@orrery/model";
import { BUILT_IN_FILES, builtInPackage } from "./built-in-packages.js";

/** Whether a URI leads into a built-in or registered package, as `http://www.eclipse.org/emf/2002/Ecore#//EString` does. */
export function namesPackageElement(uri: string, metamodel: Metamodel): boolean {
  const [, location, name] = /^(.*)#\/(?:\/([^/]+).*)?$/.exec(uri) ?? [];
  if (location === undefined) return false;
  const known = metamodel.package(location) ?? builtInPackage(BUILT_IN_FILES.get(posix.basename(location)) ?? location);
  if (!known) return false;
  const nested = metamodel.packages.filter(({ parent }) => parent === known.nsUri);
  return name === undefined || [...known.classes, ...known.dataTypes, ...nested].some((child) => child.name === name);
}
