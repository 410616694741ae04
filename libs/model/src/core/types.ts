/** The types of a linked metamodel. `Metamodel` creates their instances from package descriptors. */
import type { pb } from "@orrery/protocol";
import type { Value } from "./value.js";

/**
 * The kind of values that a data type has. Most kinds are named after the Java type. `entry` is an entry of a feature
 * map, and `largeBinary` and `largeText` are large objects, whose content is stored separately.
 */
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

/** A literal of an enumeration, like EMF's `EEnumLiteral`. */
export interface Literal {
  /** The number that identifies this literal in the repository. */
  readonly number: number;
  /** The literal's name in the metamodel. */
  readonly name: string;
  /** The integer value that the metamodel gives this literal. */
  readonly value: number;
  /** The text that represents this literal in a file. */
  readonly literal: string;
}

/** The type of an attribute's values, like EMF's `EDataType` or `EEnum`. */
export interface DataType {
  /** The type's name within its package, such as `EString`. */
  readonly name: string;
  /** The kind of values that this type has. */
  readonly kind: ValueKind;
  /** Whether this is a primitive type. Such a type does not allow null, and its default is zero or false. */
  readonly primitive: boolean;
  /** The literals of an enumeration. The list is empty for any other type. */
  readonly literals: readonly Literal[];
}

/** An attribute or a reference of a class, like EMF's `EStructuralFeature`. */
export interface Feature {
  /** The number that identifies this feature in the repository. */
  readonly number: number;
  /** The feature's name in the metamodel. */
  readonly name: string;
  /** The class that declares this feature. It is undefined for the built-in features that every object has. */
  readonly owner: Class | undefined;
  /** The feature as it was registered, including its bounds and annotations. */
  readonly descriptor: pb.Feature;
  /** The kind of an attribute's values, or `"reference"` for a reference. */
  readonly kind: ValueKind | "reference";
  /** The type of an attribute. It is undefined for a reference. */
  readonly dataType: DataType | undefined;
  /**
   * The class of a reference's targets. It is undefined for an attribute, and for a reference that accepts any object.
   */
  readonly targetClass: Class | undefined;
  /** Whether the feature holds a list of values. */
  readonly many: boolean;
  /** Whether the feature's list may hold each value only once. */
  readonly unique: boolean;
  /** Whether the feature distinguishes being unset from having its default value or an empty list. */
  readonly unsettable: boolean;
  /** Whether this is a reference that contains its targets. */
  readonly containment: boolean;
  /**
   * Whether this is the opposite of a containment reference. Its value is then read from `$container`, and its own slot
   * holds only a container outside the repository.
   */
  readonly container: boolean;
  /** The other end of a two-way reference. It is undefined for any other feature. */
  readonly opposite: Feature | undefined;
  /**
   * The outermost feature map whose entries hold this feature's values. It is undefined if the feature is not in a
   * feature map.
   */
  readonly group: Feature | undefined;
  /**
   * Whether the feature has a slot of its own in stored revisions. Members of feature maps and most transient features
   * do not.
   */
  readonly stored: boolean;
  /**
   * The value of a single-valued feature while it is unset, in its stored form. For example, the default of an
   * enumeration is the literal's `number`.
   */
  readonly defaultValue: Value;
}

/** A class of a registered package, like EMF's `EClass`. */
export interface Class {
  /** The number that identifies this class in the repository. */
  readonly number: number;
  /** The class's name within its package. */
  readonly name: string;
  /** The class's name with the namespace URI of its package, in the form `NS_URI#Name`. */
  readonly qualifiedName: string;
  /** The package that declares this class. */
  readonly package: pb.Package;
  /** The class as it was registered, including its annotations. */
  readonly descriptor: pb.Class;
  /** Whether the class is abstract, and so cannot have instances of its own. */
  readonly abstract: boolean;
  /** The classes that this class directly extends. */
  readonly superTypes: readonly Class[];
  /** All features of the class, including the inherited ones, in the order that EMF uses. */
  readonly features: readonly Feature[];
  /**
   * The feature of each slot of a stored revision: first the built-in features that every object has, and then the
   * stored features.
   */
  readonly slots: readonly Feature[];
  /** The attribute that the metamodel marks as the class's ID, if there is one. */
  readonly idAttribute: Feature | undefined;
  /** @internal Maps the feature names that the class had only in other versions to their numbers. */
  readonly formerFeatures: ReadonlyMap<string, number>;
  /** Returns the declared or inherited feature with this name, or undefined if there is none. */
  feature(name: string): Feature | undefined;
  /** Returns the index of a feature in {@link slots}, or -1 if the feature has no slot in this class. */
  slotOf(feature: Feature): number;
  /** Returns whether `other` is this class or one of its direct or indirect supertypes. */
  isA(other: Class): boolean;
}
