import { inspect } from "node:util";
import { ExternalReference } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { ClassName, Instance } from "../../objects/class-names.js";
import { findHandle } from "../../objects/handle.js";
import { hasName } from "../../objects/has-name.js";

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
