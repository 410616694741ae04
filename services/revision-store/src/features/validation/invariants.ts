import type { Class, Metamodel } from "@orrery/model";
import { Expression } from "@orrery/model/cel";
import { OrreryError } from "@orrery/protocol";

const SOURCE = "urn:orrery:invariants";

export interface Invariant {
  readonly name: string;
  /** The error, if its text has a mistake. */
  readonly expression: Expression | OrreryError;
}

const compiled = new WeakMap<Metamodel, Map<Class, readonly Invariant[]>>();

/** With the inherited ones. */
export function invariantsOf(metamodel: Metamodel, type: Class): readonly Invariant[] {
  let known = compiled.get(metamodel);
  if (!known) compiled.set(metamodel, (known = new Map<Class, readonly Invariant[]>()));
  let invariants = known.get(type);
  if (invariants) return invariants;
  const inherited = type.superTypes.flatMap((parent) => invariantsOf(metamodel, parent));
  const own = type.descriptor.annotations
    .flatMap(({ source, details }) => (source === SOURCE ? details : []))
    .map(({ key, value = "" }) => ({ name: key, expression: compile(value, metamodel) }));
  known.set(type, (invariants = [...new Set(inherited), ...own]));
  return invariants;
}

function compile(text: string, metamodel: Metamodel): Expression | OrreryError {
  try {
    return new Expression(text, { variables: ["self"], metamodel });
  } catch (error) {
    return OrreryError.from(error);
  }
}
