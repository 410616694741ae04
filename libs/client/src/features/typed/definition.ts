/** A metamodel written in TypeScript, and the types of its objects: the same that `generateTypes` would write. */
import type { LargeObject } from "../../content/large-object.js";
import type { CLASSES, Instance, TypedClass } from "../../objects/class-names.js";
import type { ModelList, ModelObject } from "../../objects/model-object.js";

/** The types that every package can use, with their values. */
export interface BuiltInTypes {
  string: string;
  boolean: boolean;
  int: number;
  long: bigint;
  float: number;
  double: number;
  bigInteger: bigint;
  bigDecimal: string;
  date: Date;
  bytes: Uint8Array;
  largeText: LargeObject;
  largeBinary: LargeObject;
  object: ModelObject;
}

/** The definition of an attribute or a reference. */
export interface FeatureDefinition<Type extends string = string> {
  /**
   * The feature's type: a built-in type, an enum or a class of this package, or `other.types.Name` for a class of
   * another package. `"Name[]"` is short for `many: true`.
   */
  readonly type: Type | `${Type}[]` | TypedClass;
  /** Whether the feature holds a list of values. */
  readonly many?: boolean;
  /** Whether the feature contains its objects, which are then stored, moved and deleted with their container. */
  readonly contains?: boolean;
  /**
   * The name of the other class's feature that leads back. Both ends change together, and only one needs to name the
   * other.
   */
  readonly opposite?: string;
  /** The value that the feature has until it is set. */
  readonly default?: string | number | bigint | boolean | Date;
  /** Whether a number or a boolean is null until it is set, instead of zero or false. */
  readonly optional?: boolean;
  /** Whether validation reports an object that has no value for the feature. */
  readonly required?: boolean;
  /** Whether the feature's value identifies the object within its resource. */
  readonly id?: boolean;
  /** Whether the list may contain the same value more than once. */
  readonly duplicates?: boolean;
}

/** The definition of a class. */
export interface ClassDefinition<Class extends string = string, Type extends string = string> {
  /** Whether the class is abstract, so that only its subclasses can have instances. */
  readonly abstract?: boolean;
  /** The superclasses: names of classes in this package, or `other.types.Name` for a class of another package. */
  readonly extends?: readonly (Class | TypedClass)[];
  /** The class's own features by name. Each is given as a {@link FeatureDefinition}, or as just its type. */
  readonly features?: Readonly<Record<string, Type | `${Type}[]` | TypedClass | FeatureDefinition<Type>>>;
}

/** The definition of a package, for {@link definePackage}. */
export interface PackageDefinition {
  /** The namespace URI that identifies the package, such as `urn:example:library`. */
  readonly uri: string;
  /** The package's short name, which is also its prefix in files and in `prefix:Class`. */
  readonly name: string;
  /** The enums by name, each with the names of its literals. The first literal is the default. */
  readonly enums?: Readonly<Record<string, readonly string[]>>;
  /** The classes by name. */
  readonly classes: Readonly<Record<string, ClassDefinition>>;
}

type Field<T, Key extends string, Otherwise> = T extends Readonly<Record<Key, infer Value>> ? Value : Otherwise;
type ClassesIn<D extends PackageDefinition> = keyof D["classes"] & string;
type EnumsIn<D> = Field<D, "enums", unknown>;

/** Makes the compiler check that every type that a definition names exists. */
export interface Resolvable<D extends PackageDefinition> {
  readonly classes: Readonly<
    Record<string, ClassDefinition<ClassesIn<D>, keyof BuiltInTypes | ClassesIn<D> | (keyof EnumsIn<D> & string)>>
  >;
}

export type DefinedTypes<D extends PackageDefinition> = {
  readonly [C in ClassesIn<D>]: TypedClass<DefinedObject<D, C>, Field<D["classes"][C], "abstract", false> & boolean>;
};

/** The type of the objects of the class `C` in the package definition `D`. */
export type DefinedObject<D extends PackageDefinition, C extends ClassesIn<D>> = {
  /** Records the object's class for the compiler. The property does not exist at run time. */
  readonly [CLASSES]: Record<`${D["uri"]}#${C}`, true>;
} & Properties<D, Field<D["classes"][C], "features", unknown>> &
  Inherited<D, Field<D["classes"][C], "extends", []>>;

type Properties<D extends PackageDefinition, Features> = {
  -readonly [F in keyof Features]: Property<D, Features[F] extends string ? { type: Features[F] } : Features[F]>;
};

type Inherited<D extends PackageDefinition, Names> = Names extends readonly [infer First, ...infer Rest]
  ? ValueOf<D, First> & Inherited<D, Rest>
  : unknown;

type Property<D extends PackageDefinition, F, Type = Field<F, "type", never>> = Type extends `${infer Item}[]`
  ? ModelList<ValueOf<D, Item>>
  : F extends { many: true }
    ? ModelList<ValueOf<D, Type>>
    : ValueOf<D, Type> | (HasDefault<D, F, Type> extends true ? never : null);

type HasDefault<D, F, Type> = F extends { default: unknown }
  ? true
  : Type extends "boolean" | "int" | "long" | "float" | "double"
    ? F extends { optional: true }
      ? false
      : true
    : Type extends keyof EnumsIn<D>
      ? true
      : false;

type ValueOf<D extends PackageDefinition, Type> = Type extends TypedClass
  ? Instance<Type>
  : Type extends keyof BuiltInTypes
    ? BuiltInTypes[Type]
    : Type extends ClassesIn<D>
      ? DefinedObject<D, Type>
      : EnumsIn<D>[Type & keyof EnumsIn<D>] extends readonly (infer Literal)[]
        ? Literal
        : never;
