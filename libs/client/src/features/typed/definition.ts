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

export interface FeatureDefinition<Type extends string = string> {
  /** A built-in type, an enum or a class of this package, or `other.types.Name`. `"Name[]"` is short for `many`. */
  readonly type: Type | `${Type}[]` | TypedClass;
  readonly many?: boolean;
  /** The objects belong to this one: they are stored, moved and deleted with it. */
  readonly contains?: boolean;
  /** The feature of the other class that leads back. The two change together, and one of them may name the other. */
  readonly opposite?: string;
  /** What it reads as until it is set. */
  readonly default?: string | number | bigint | boolean | Date;
  /** A number or boolean that is null until it is set, not zero or false. */
  readonly optional?: boolean;
  /** Validation reports an object that has no value for it. */
  readonly required?: boolean;
  /** Its value identifies the object within its resource. */
  readonly id?: boolean;
  /** The list may hold one value twice. */
  readonly duplicates?: boolean;
}

export interface ClassDefinition<Class extends string = string, Type extends string = string> {
  readonly abstract?: boolean;
  readonly extends?: readonly (Class | TypedClass)[];
  readonly features?: Readonly<Record<string, Type | `${Type}[]` | TypedClass | FeatureDefinition<Type>>>;
}

export interface PackageDefinition {
  /** Names the package everywhere, as in `urn:example:library`. */
  readonly uri: string;
  /** A short name, which is also its prefix in files and in `prefix:Class`. */
  readonly name: string;
  /** The names of each enum's values. The first is the default. */
  readonly enums?: Readonly<Record<string, readonly string[]>>;
  readonly classes: Readonly<Record<string, ClassDefinition>>;
}

type Field<T, Key extends string, Otherwise> = T extends Readonly<Record<Key, infer Value>> ? Value : Otherwise;
type ClassesIn<D extends PackageDefinition> = keyof D["classes"] & string;
type EnumsIn<D> = Field<D, "enums", unknown>;

/** What a definition must also be: every type that it names exists. */
export interface Resolvable<D extends PackageDefinition> {
  readonly classes: Readonly<
    Record<string, ClassDefinition<ClassesIn<D>, keyof BuiltInTypes | ClassesIn<D> | (keyof EnumsIn<D> & string)>>
  >;
}

export type DefinedTypes<D extends PackageDefinition> = {
  readonly [C in ClassesIn<D>]: TypedClass<DefinedObject<D, C>, Field<D["classes"][C], "abstract", false> & boolean>;
};

export type DefinedObject<D extends PackageDefinition, C extends ClassesIn<D>> = {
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
