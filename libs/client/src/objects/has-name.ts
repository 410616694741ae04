import type { Class } from "@orrery/model";

/** By name, since each session and each resource set links classes of its own. */
export function hasName(type: Class, className: string): boolean {
  const types = new Set([type]);
  for (const { name, qualifiedName, package: owner, superTypes } of types) {
    if ([name, qualifiedName, `${owner.nsPrefix || owner.name}:${name}`].includes(className)) return true;
    for (const superType of superTypes) types.add(superType);
  }
  return false;
}
