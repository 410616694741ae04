/** The linked form of a metamodel. `Metamodel` makes these from package descriptors. */
import type { pb } from "@orrery/protocol";
import type { Value } from "./value.js";

export type ValueKind =
  | "string"
  | "boolean"
  | "byte"
  | "short"
  | "int"
  | "long"
  | "float"
  | "double"
  | "bigInteger"
  | "bigDecimal"
  | "char"
  | "date"
  | "bytes"
  | "enum"
  | "entry"
  | "largeBinary"
  | "largeText";

export interface Literal {
  readonly number: number;
  readonly name: string;
  readonly value: number;
  /** As a file spells it. */
  readonly literal: string;
}

export interface DataType {
  readonly name: string;
  readonly kind: ValueKind;
  /** There is no null, and the default is zero. */
  readonly primitive: boolean;
  readonly literals: readonly Literal[];
}

export interface Feature {
  readonly number: number;
  readonly name: string;
  /** The class that declares it. Undefined: every object has it. */
  readonly owner: Class | undefined;
  readonly descriptor: pb.Feature;
  readonly kind: ValueKind | "reference";
  /** Of an attribute. */
  readonly dataType: DataType | undefined;
  /** Of a reference. Undefined: any object. */
  readonly targetClass: Class | undefined;
  readonly many: boolean;
  readonly unique: boolean;
  readonly unsettable: boolean;
  readonly containment: boolean;
  /** The other end of a containment. Its value is read from `$container`; its own slot holds only an external one. */
  readonly container: boolean;
  readonly opposite: Feature | undefined;
  /** The outermost feature map whose entries hold this feature's values. */
  readonly group: Feature | undefined;
  /** Whether revisions have a slot for it. */
  readonly stored: boolean;
  readonly defaultValue: Value;
}

export interface Class {
  readonly number: number;
  readonly name: string;
  /** `NS_URI#Name`. */
  readonly qualifiedName: string;
  readonly package: pb.Package;
  readonly descriptor: pb.Class;
  readonly abstract: boolean;
  readonly superTypes: readonly Class[];
  /** With the inherited ones, in EMF's order. */
  readonly features: readonly Feature[];
  /** The feature of each slot of a revision: those that every object has, then the stored ones. */
  readonly slots: readonly Feature[];
  readonly idAttribute: Feature | undefined;
  /** @internal The numbers of the features that it had in other versions, by the names that it no longer has. */
  readonly formerFeatures: ReadonlyMap<string, number>;
  feature(name: string): Feature | undefined;
  /** -1 if there is none. */
  slotOf(feature: Feature): number;
  /** True of the class itself and of its supertypes. */
  isA(other: Class): boolean;
}
