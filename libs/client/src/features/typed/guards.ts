import { inspect } from "node:util";
import { ExternalReference, type Class } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { findHandle } from "../../objects/handle.js";
import type { ClassName, Instance } from "../../objects/class-names.js";

/** Whether a value is an object of the class or of a subclass. It fails for a proxy, whose class is not known. */
export function isA<Name extends ClassName>(value: unknown, className: Name): value is Instance<Name> {
  const handle = findHandle(value);
  return handle !== undefined && hasName(handle.class ?? handle.read().class, className);
}

/** The object itself, with the type of its class. It fails for any other value. */
export function cast<Name extends ClassName>(value: unknown, className: Name): Instance<Name> {
  if (isA(value, className)) return value;
  if (value instanceof ExternalReference) {
    throw new OrreryError("NOT_LOADED", `${value.uri} is not loaded. Get it with resourceSet.resolve(reference).`);
  }
  const shown = findHandle(value)?.toString() ?? inspect(value, { depth: 0, maxStringLength: 80 });
  throw new OrreryError("INVALID_ARGUMENT", `${shown} is no ${className}. Test it with isA() first.`);
}

/** By name, since each session and each resource set links classes of its own. */
export function hasName(type: Class, className: string): boolean {
  const types = new Set([type]);
  for (const { name, qualifiedName, package: owner, superTypes } of types) {
    if ([name, qualifiedName, `${owner.nsPrefix || owner.name}:${name}`].includes(className)) return true;
    for (const superType of superTypes) types.add(superType);
  }
  return false;
}
