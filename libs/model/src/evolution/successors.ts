/** Pairs the types, literals and features of a metamodel with those of its next version. */
import type { Metamodel } from "../metamodel/metamodel.js";
import { keepsText } from "../text/value-text.js";
import type { Class, DataType, Feature, Literal } from "../core/types.js";
import { keysOf, type Statements } from "./statements.js";

/** In each list, a kind can hold every value of the kinds before it. */
const WIDENINGS = [
  ["byte", "short", "int", "long"],
  ["float", "double"],
];

/** A feature of one class, and the feature that takes its values in the next version. */
export interface Pair {
  readonly type: Class;
  readonly from: Feature;
  readonly to: Feature | undefined;
}

export class Successors {
  readonly classes = new Map<Class, Class | undefined>();
  /** The new literal for each old literal's number, or undefined if it is gone. Two literals may have become one. */
  readonly literals = new Map<number, Literal | undefined>();
  /** The old literals that are gone without a statement, as `Enum.literal`. */
  readonly lostLiterals = new Map<number, string>();

  constructor(
    before: Metamodel,
    after: Metamodel,
    private readonly statements: Statements,
  ) {
    for (const { nsUri, classes, dataTypes } of before.packages) {
      const nameOf = (type: { name: string }): string => `${nsUri}#${statements.newName(type, keysOf(nsUri, type))}`;
      for (const type of classes) this.classes.set(before.class(type.number) as Class, after.class(nameOf(type)));
      for (const type of dataTypes) {
        const successors = after.dataType(nameOf(type))?.literals ?? [];
        for (const literal of type.literals) {
          const keys = keysOf(nsUri, type, literal);
          const name = statements.newName(literal, keys);
          const successor = successors.find((candidate) => candidate.name === name);
          this.literals.set(literal.number, successor);
          const isLost = !successor && successors.length > 0 && !statements.has(keys, "drop");
          if (isLost) this.lostLiterals.set(literal.number, keys[0] as string);
        }
      }
    }
  }

  /** Returns the ways to name a feature of a class: by the class that declares it, or by this class. */
  keysOf(type: Class, feature: Feature): string[] {
    return [feature.owner as Class, type].flatMap((owner) => keysOf(owner.package.nsUri, owner, feature));
  }

  feature(type: Class, feature: Feature): Feature | undefined {
    const keys = this.keysOf(type, feature);
    if (this.statements.has(keys, "drop")) return undefined;
    return this.classes.get(type)?.feature(this.statements.newName(feature, keys));
  }

  /** Whether the new feature can hold every value that the old one could, apart from literals. */
  widens(from: Feature, to: Feature): boolean {
    const bound = ({ many, descriptor }: Feature): number => {
      if (!many) return 1;
      return descriptor.upperBound < 0 ? Infinity : descriptor.upperBound;
    };
    const loosens =
      bound(to) >= bound(from) && (!from.many || from.unique || !to.unique) && (to.unsettable || !from.unsettable);
    if (!loosens || from.containment !== to.containment || from.container !== to.container) return false;
    if (from.dataType || to.dataType)
      return !!from.dataType && !!to.dataType && this.widensType(from.dataType, to.dataType);
    const { targetClass } = to;
    if (!targetClass) return true;
    const staysInside = ([old, next]: [Class, Class | undefined]): boolean =>
      !next || !old.isA(from.targetClass as Class) || next.isA(targetClass);
    return from.targetClass !== undefined && [...this.classes].every(staysInside);
  }

  private widensType(from: DataType, to: DataType): boolean {
    if (from.kind === "enum")
      return from.literals.some(({ number }) => to.literals.includes(this.literals.get(number) as Literal));
    if ((to.primitive && !from.primitive) || (from.kind !== "string" && keepsText(from) && !keepsText(to)))
      return false;
    return (
      from.kind === to.kind ||
      WIDENINGS.some((kinds) => kinds.includes(from.kind) && kinds.indexOf(from.kind) < kinds.indexOf(to.kind))
    );
  }
}
