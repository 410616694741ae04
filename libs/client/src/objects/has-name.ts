import type { Class } from "@orrery/model";

/**
 * Returns whether a class or one of its supertypes has a name. Classes are compared by name because each session and
 * each resource set builds its own `Class` objects.
 */
export function hasName(type: Class, className: string): boolean {
  const types = new Set([type]);
  for (const { name, qualifiedName, package: owner, superTypes } of types) {
    if ([name, qualifiedName, `${owner.nsPrefix || owner.name}:${name}`].includes(className)) return true;
    for (const superType of superTypes) types.add(superType);
  }
  return false;
}
