import { OrreryError } from "@orrery/protocol";
import { Expression } from "../cel/expression.js";
import type { Class } from "../core/types.js";
import type { Metamodel } from "../metamodel/metamodel.js";
import { INVARIANTS } from "../metamodel/registration.js";

export interface Invariant {
  readonly name: string;
  /** The compiled expression, or the error if its text has a mistake. */
  readonly expression: Expression | OrreryError;
}

const compiled = new WeakMap<Metamodel, Map<Class, readonly Invariant[]>>();

/** Returns the invariants of a class, including those that it inherits. */
export function invariantsOf(metamodel: Metamodel, type: Class): readonly Invariant[] {
  let known = compiled.get(metamodel);
  if (!known) {
    known = new Map();
    compiled.set(metamodel, known);
  }
  const cached = known.get(type);
  if (cached) return cached;
  const inherited = type.superTypes.flatMap((parent) => invariantsOf(metamodel, parent));
  const own = type.descriptor.annotations
    .flatMap(({ source, details }) => (source === INVARIANTS ? details : []))
    .map(({ key, value = "" }) => ({ name: key, expression: compile(value, metamodel) }));
  const invariants = [...new Set(inherited), ...own];
  known.set(type, invariants);
  return invariants;
}

function compile(text: string, metamodel: Metamodel): Expression | OrreryError {
  try {
    return new Expression(text, { variables: ["self"], metamodel });
  } catch (error) {
    return OrreryError.from(error);
  }
}
