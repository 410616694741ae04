/** How the name of a class gives the type of its objects. None of this exists at run time. */
import type { ModelList, ModelObject } from "./model-object.js";

/** The key under which an object's type lists its classes, which keeps two classes with the same features apart. */
export declare const CLASSES: unique symbol;
declare const DESCRIBES: unique symbol;
declare const UNPARSED: unique symbol;

/** The `NS_URI#Name` of a class, which also carries the type of its objects. */
export type TypedClass<T = unknown, Abstract extends boolean = boolean> = string & {
  readonly [DESCRIBES]: { readonly instance: T; readonly abstract: Abstract };
};

/**
 * The packages whose class names are checked, under any key. `orrery codegen` adds to it, and so can a program:
 * `declare module "orrery" { interface Packages { library: typeof library } }`.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it is there to be augmented
export interface Packages {}

/** An entry of a feature map. */
export interface FeatureMapEntry {
  readonly feature: string;
  readonly value: unknown;
}

/** Text that a metamodel's own data type cannot read as a value, and keeps as written. Write `"*" as UnparsedText`. */
export type UnparsedText = string & { readonly [UNPARSED]: true };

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
/** Never: no declared package has it. */
type ClassNamed<Name> = Name extends TypedClass ? Name : ClassIn<Declared, Name>;
type Description<Name> = Extract<ClassNamed<Name>, TypedClass>[typeof DESCRIBES];
type IsUnion<T, All = T> = T extends unknown ? ([All] extends [T] ? false : true) : never;

/** `Name`, `prefix:Name` or `NS_URI#Name`. Editors offer those of the declared packages. */
// eslint-disable-next-line @typescript-eslint/no-redundant-type-constituents -- never, until a package is declared
export type ClassName = NamesIn<Declared> | (string & {});

/** The type of a class's objects: `ModelObject`, unless its package is declared or it is a `TypedClass`. */
export type Instance<Name extends string> = [ClassNamed<Name>] extends [never]
  ? ModelObject
  : Description<Name>["instance"];

/** The name itself, unless its class is abstract or several packages have one of that name. */
export type Creatable<Name extends string> = Name extends unknown
  ? true extends Description<Name>["abstract"] | IsUnion<ClassNamed<Name>>
    ? never
    : Name
  : never;

/** The features that an object can be created with. */
export type InitialValues<Name extends string> = [ClassNamed<Name>] extends [never]
  ? Readonly<Record<string, unknown>>
  : ValuesOf<Instance<Name>>;

type ValuesOf<T> = [keyof T & string] extends [never]
  ? Readonly<Record<string, never>>
  : { readonly [F in keyof T as F & string]?: Given<T[F]> | Inherited<F> };
type Given<Value> = Value extends ModelList<infer Item> ? readonly Item[] : Value;
/** To TypeScript every object literal has a `constructor` and a `toString`, whether it gives those features or not. */
// eslint-disable-next-line @typescript-eslint/no-wrapper-object-types -- its members are what is meant
type Inherited<F> = Object[F & keyof Object];
