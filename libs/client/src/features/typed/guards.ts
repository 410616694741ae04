import { inspect } from "node:util";
import { ExternalReference } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { ClassName, Instance } from "../../objects/class-names.js";
import { findHandle } from "../../objects/handle.js";
import { hasName } from "../../objects/has-name.js";

/**
 * Returns whether a value is an object of a class or of one of its subclasses, and narrows its type.
 *
 * @throws `NOT_LOADED` if the value is a proxy whose class is not known.
 * @example
 * ```ts
 * if (isA(object, "Book")) console.log(object.title);
 * ```
 */
export function isA<Name extends ClassName>(value: unknown, className: Name): value is Instance<Name> {
  const handle = findHandle(value);
  return handle !== undefined && hasName(handle.class ?? handle.read().class, className);
}

/**
 * Returns the same object, typed as an instance of a class.
 *
 * @throws `INVALID_ARGUMENT` if the value is not an object of that class or of one of its subclasses.
 * @throws `NOT_LOADED` if the value is an external reference, or a proxy whose class is not known.
 */
export function cast<Name extends ClassName>(value: unknown, className: Name): Instance<Name> {
  if (isA(value, className)) return value;
  if (value instanceof ExternalReference) {
    throw new OrreryError("NOT_LOADED", `${value.uri} is not loaded. Get it with resourceSet.resolve(reference).`);
  }
  const shown = findHandle(value)?.toString() ?? inspect(value, { depth: 0, maxStringLength: 80 });
  throw new OrreryError("INVALID_ARGUMENT", `${shown} is no ${className}. Test it with isA() first.`);
}
