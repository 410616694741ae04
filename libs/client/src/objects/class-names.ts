/** Types that derive the type of a class's objects from the name of the class. None of this exists at run time. */
import type { ModelList, ModelObject } from "./model-object.js";

/**
 * The key under which an object's type lists its classes. It keeps two classes with the same features apart for the
 * compiler, and does not exist at run time.
 */
export declare const CLASSES: unique symbol;
declare const DESCRIBES: unique symbol;
declare const UNPARSED: unique symbol;

/**
 * The qualified name of a class, `NS_URI#Name`. At run time it is a plain string. For the compiler it also carries `T`,
 * the type of the class's objects, and whether the class is abstract.
 */
export type TypedClass<T = unknown, Abstract extends boolean = boolean> = string & {
  /** Describes the class to the compiler. The property does not exist at run time. */
  readonly [DESCRIBES]: {
    /** The type of the class's objects. */
    readonly instance: T;
    /** Whether the class is abstract. */
    readonly abstract: Abstract;
  };
};

/**
 * Lists the packages whose class names the compiler checks. The keys can have any name. Code that `orrery codegen`
 * generates adds its packages to this interface, and a program can add its own.
 *
 * @example
 * ```ts
 * declare module "orrery" {
 *   interface Packages {
 *     library: typeof library;
 *   }
 * }
 * ```
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it is there to be augmented
export interface Packages {}

/** An entry of a feature map: one value of one of the features that the map stores. */
export interface FeatureMapEntry {
  /** The name of the feature that the value belongs to. */
  readonly feature: string;
  /** The value, in the JavaScript type of that feature. */
  readonly value: unknown;
}

/**
 * Text that a custom data type cannot parse as a value, and that is therefore kept exactly as written.
 *
 * @example
 * ```ts
 * const unlimited = "*" as UnparsedText;
 * ```
 */
export type UnparsedText = string & {
  /** Distinguishes this type from other strings for the compiler. The property does not exist at run time. */
  readonly [UNPARSED]: true;
};

interface TypedPackage {
  readonly nsUri: string;
  readonly nsPrefix: string;
  readonly types: object;
}

type Declared = Packages[keyof Packages];
type Qualifiers<P extends TypedPackage> = "" | `${P["nsPrefix"]}:` | `${P["nsUri"]}#`;
type Spellings<P extends TypedPackage, Name> = `${Qualifiers<P>}${Name & string}`;
type NamesIn<P> = P extends TypedPackage ? Spellings<P, keyof P["types"]> : never;
type Unqualified<Name, Qualifier extends string> = Qualifier extends unknown
  ? Name extends `${Qualifier}${infer Bare}`
    ? Bare
    : never
  : never;
type ClassIn<P, Name> = P extends TypedPackage
  ? P["types"][Unqualified<Name, Qualifiers<P>> & keyof P["types"]]
  : never;
/** The class that a name stands for, or `never` if no declared package has it. */
type ClassNamed<Name> = Name extends TypedClass ? Name : ClassIn<Declared, Name>;
type Description<Name> = Extract<ClassNamed<Name>, TypedClass>[typeof DESCRIBES];
type IsUnion<T, All = T> = T extends unknown ? ([All] extends [T] ? false : true) : never;

/**
 * The name of a class, written as `Name`, `prefix:Name` or `NS_URI#Name`. Any string is accepted, and editors suggest
 * the classes of the packages that are declared in {@link Packages}.
 */
// eslint-disable-next-line @typescript-eslint/no-redundant-type-constituents -- never, until a package is declared
export type ClassName = NamesIn<Declared> | (string & {});

/**
 * The type of the objects of the named class. It is {@link ModelObject} unless the class's package is declared in
 * {@link Packages} or the name is a {@link TypedClass}.
 */
export type Instance<Name extends string> = [ClassNamed<Name>] extends [never]
  ? ModelObject
  : Description<Name>["instance"];

/**
 * A class name that `create` accepts. It is the name itself, or `never` if the class is abstract or several declared
 * packages have a class of that name.
 */
export type Creatable<Name extends string> = Name extends unknown
  ? true extends Description<Name>["abstract"] | IsUnion<ClassNamed<Name>>
    ? never
    : Name
  : never;

/** The initial values that `create` accepts for the named class, by feature name. A list is given as an array. */
export type InitialValues<Name extends string> = [ClassNamed<Name>] extends [never]
  ? Readonly<Record<string, unknown>>
  : ValuesOf<Instance<Name>>;

type ValuesOf<T> = [keyof T & string] extends [never]
  ? Readonly<Record<string, never>>
  : { readonly [F in keyof T as F & string]?: Given<T[F]> | Inherited<F> };
type Given<Value> = Value extends ModelList<infer Item> ? readonly Item[] : Value;
/**
 * TypeScript gives every object literal a `constructor` and a `toString`, so features of those names must accept them.
 */
// eslint-disable-next-line @typescript-eslint/no-wrapper-object-types -- its members are what is meant
type Inherited<F> = Object[F & keyof Object];
