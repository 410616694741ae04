import { OrreryError, type pb } from "@orrery/protocol";
import * as builtIn from "../core/built-in.js";
import { markElements } from "../dialects/dialect-marks.js";
import { Dialects } from "../dialects/dialects.js";
import { addRetiredFeatures } from "./retired-features.js";
import { LinkedClass, linkedFeature, type Mutable } from "../core/linked-class.js";
import { defaultOf } from "../text/value-text.js";
import type { Class, DataType, Feature, ValueKind } from "../core/types.js";

/** The value kinds, indexed by the numbers of `pb.ValueKind`. */
const KINDS: readonly ValueKind[] = [
  ...(["string", "string", "boolean", "byte", "short", "int", "long", "float", "double"] as const),
  ...(["bigInteger", "bigDecimal", "char", "date", "bytes", "enum", "entry", "largeBinary", "largeText"] as const),
];
const { BUILT_IN_DATA_TYPES, BUILT_IN_FEATURES, NODE_CLASSES } = builtIn;

/**
 * The registered packages, with their classes, features and data types linked to each other. A metamodel is immutable,
 * so registering or evolving a package produces a new one.
 *
 * @example
 * ```ts
 * const book = metamodel.requireClass("Book");
 * console.log(book.features.map((feature) => feature.name));
 * ```
 */
export class Metamodel {
  /** @internal */
  static readonly EMPTY = new Metamodel();

  /** @internal Whether any of its packages has had another version. */
  hasEvolved: boolean;
  /** @internal */
  dialects: Dialects;
  private readonly packagesByUri: Map<string, pb.Package>;
  private readonly classesByName: Map<string, Class>;
  private readonly classesByNumber: Map<number, Class>;
  private readonly dataTypes: Map<string, DataType>;
  private readonly featuresByNumber: Map<number, Feature>;
  private readonly bareNames = new Map<string, Class>();

  private constructor(base?: Metamodel) {
    this.hasEvolved = base?.hasEvolved ?? false;
    this.dialects = base?.dialects ?? Dialects.NONE;
    this.packagesByUri = new Map(base?.packagesByUri);
    this.classesByName = new Map(base?.classesByName ?? NODE_CLASSES.map((type) => [type.qualifiedName, type]));
    this.classesByNumber = new Map(base?.classesByNumber ?? NODE_CLASSES.map((type) => [type.number, type]));
    this.dataTypes = new Map(base?.dataTypes ?? BUILT_IN_DATA_TYPES);
    this.featuresByNumber = new Map(
      base?.featuresByNumber ?? BUILT_IN_FEATURES.map((feature) => [feature.number, feature]),
    );
  }

  /** The descriptors of all packages, in the order in which they were registered. */
  get packages(): pb.Package[] {
    return [...this.packagesByUri.values()];
  }

  /** Returns the descriptor of the package with this namespace URI, or undefined if it is not registered. */
  package(nsUri: string): pb.Package | undefined {
    return this.packagesByUri.get(nsUri);
  }

  /** Returns the class with this number or this name in the form `NS_URI#Name`, or undefined if there is none. */
  class(key: number | string): Class | undefined {
    return typeof key === "number" ? this.classesByNumber.get(key) : this.classesByName.get(key);
  }

  /** Returns the data type with this name in the form `NS_URI#Name`, or undefined if there is none. */
  dataType(qualifiedName: string): DataType | undefined {
    return this.dataTypes.get(qualifiedName);
  }

  /** Returns the feature with this number, or undefined if there is none. */
  feature(number: number): Feature | undefined {
    return this.featuresByNumber.get(number);
  }

  /**
   * Returns the class with this name, which may have the form `NS_URI#Name`, `prefix:Name` or `Name`.
   *
   * @throws {@link OrreryError} `NOT_FOUND` if no registered package has such a class, or `INVALID_ARGUMENT` if several
   *   do.
   */
  requireClass(name: string): Class {
    const known = this.classesByName.get(name) ?? this.bareNames.get(name);
    if (known) return known;
    const classes = [...this.classesByName.values()].filter((type) => !NODE_CLASSES.includes(type));
    const namesOf = (type: Class): string[] => [
      type.name,
      `${type.package.nsPrefix || type.package.name}:${type.name}`,
      type.qualifiedName,
    ];
    const [found, ...others] = classes.filter((type) => namesOf(type).includes(name));
    if (!found) {
      const meant = classes.flatMap(namesOf).find((other) => other.toLowerCase() === name.toLowerCase());
      const advice = meant === undefined ? "Register it first." : `Did you mean "${meant}"?`;
      throw new OrreryError("NOT_FOUND", `No registered package has a class "${name}". ${advice}`);
    }
    if (others.length > 0) {
      const names = [found, ...others].map((type) => type.qualifiedName).join(", ");
      throw new OrreryError("INVALID_ARGUMENT", `Several classes are called "${name}". Use one of: ${names}`);
    }
    this.bareNames.set(name, found);
    return found;
  }

  /**
   * @internal Returns a larger metamodel, which shares this one's classes and features. The packages must have their
   *   numbers and full type names (see `preparePackages`). Known packages are skipped.
   */
  with(packages: readonly pb.Package[]): Metamodel {
    const added = packages.filter((candidate) => !this.packagesByUri.has(candidate.nsUri));
    if (added.length === 0) return this;
    const next = new Metamodel(this);
    const classes = added.flatMap((descriptor) => next.declare(descriptor));
    for (const type of classes) next.linkTypes(type);
    refuseInheritanceCycles(classes);
    const features = classes.flatMap((type) => type.ownFeatures);
    for (const feature of features) linkGroup(feature);
    for (const feature of features) linkOpposite(feature);
    next.applyDialects(added);
    return next;
  }

  /**
   * @internal Returns a metamodel in which each dialect replaces the one that its package had (see `Dialects.prepare`).
   */
  withDialects(dialects: readonly pb.Dialect[]): Metamodel {
    if (dialects.length === 0) return this;
    const next = new Metamodel(this);
    next.dialects = this.dialects.with(dialects);
    next.applyDialects(dialects);
    return next;
  }

  /**
   * @internal Returns a metamodel with new versions of some packages. It shares no class with this one, and keeps the
   *   retired features of this one and of `others`.
   */
  evolved(packages: readonly pb.Package[], others: readonly Metamodel[] = []): Metamodel {
    const latest = new Map([...this.packagesByUri, ...packages.map((given) => [given.nsUri, given] as const)]);
    const next = new Metamodel(Metamodel.EMPTY.with([...latest.values()]));
    for (const { classesByNumber, featuresByNumber } of [this, ...others]) {
      addRetiredFeatures(next.classesByNumber, next.featuresByNumber, {
        classes: classesByNumber.values(),
        features: featuresByNumber.values(),
      });
    }
    next.hasEvolved = true;
    next.dialects = this.dialects;
    next.applyDialects(next.packages);
    return next;
  }

  private applyDialects(packages: readonly { nsUri: string }[]): void {
    for (const { nsUri } of packages) {
      const dialect = this.dialects.of(nsUri);
      if (dialect) markElements(dialect, (name) => this.classesByName.get(`${nsUri}#${name}`));
    }
  }

  private declare(descriptor: pb.Package): LinkedClass[] {
    this.packagesByUri.set(descriptor.nsUri, descriptor);
    for (const { name, kind, primitive, literals } of descriptor.dataTypes) {
      const key = `${descriptor.nsUri}#${name}`;
      if (this.dataTypes.has(key)) continue;
      this.dataTypes.set(key, {
        name,
        kind: literals.length > 0 ? "enum" : (KINDS[kind] ?? "string"),
        primitive,
        literals: literals.map((x) => ({
          number: x.number,
          name: x.name,
          value: x.value,
          literal: x.literal ?? x.name,
        })),
      });
    }
    return descriptor.classes.map((classDescriptor) => {
      const type = new LinkedClass(descriptor, classDescriptor, builtIn.COMMON_FEATURES);
      this.classesByName.set(type.qualifiedName, type);
      this.classesByNumber.set(type.number, type);
      return type;
    });
  }

  private linkTypes(type: LinkedClass): void {
    for (const name of type.descriptor.superTypes) {
      if (name !== builtIn.ANY_OBJECT) type.superTypes.push(this.userClass(name, type.name));
    }
    for (const descriptor of type.descriptor.features) {
      const feature = linkedFeature(descriptor, type);
      feature.dataType = this.dataTypes.get(descriptor.type);
      if (feature.dataType) {
        feature.kind = feature.dataType.kind;
        feature.containment = false;
        feature.unique = !descriptor.allowsDuplicates && feature.kind !== "entry";
        feature.defaultValue = defaultOf(feature.dataType, descriptor.defaultLiteral);
      } else if (descriptor.type !== builtIn.ANY_OBJECT) {
        feature.targetClass = this.userClass(descriptor.type, `${type.name}.${feature.name}`);
      }
      type.ownFeatures.push(feature);
      this.featuresByNumber.set(feature.number, feature);
    }
  }

  private userClass(name: string, user: string): LinkedClass {
    const type = this.classesByName.get(name);
    if (type && !NODE_CLASSES.includes(type)) return type as LinkedClass;
    throw invalid(`${user} needs the type ${name}, which is unknown. Register its package too.`);
  }
}

function invalid(message: string): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", message);
}

function refuseInheritanceCycles(classes: readonly LinkedClass[]): void {
  const finished = new Map<LinkedClass, boolean>();
  const visit = (type: LinkedClass): void => {
    if (finished.get(type) === false) throw invalid(`${type.name} inherits from itself. Remove one of its supertypes.`);
    if (finished.has(type)) return;
    finished.set(type, false);
    type.superTypes.forEach(visit);
    finished.set(type, true);
  };
  classes.forEach(visit);
}

function linkGroup(feature: Mutable<Feature>): void {
  const seen = new Set<Feature>();
  for (let member: Feature = feature; member.descriptor.group !== "";) {
    const group = feature.owner?.feature(member.descriptor.group);
    if (group?.kind !== "entry" || seen.has(group)) {
      throw invalid(
        `${feature.owner?.name}.${feature.name} is in "${member.descriptor.group}", which is no feature map.`,
      );
    }
    seen.add(group);
    member = group;
    feature.group = group;
    feature.stored = false;
  }
}

function linkOpposite(feature: Mutable<Feature>): void {
  const name = feature.descriptor.opposite;
  if (name === "" || feature.kind !== "reference") return;
  const other = feature.targetClass?.feature(name);
  if (other?.kind !== "reference") {
    throw invalid(`The opposite of ${feature.owner?.name}.${feature.name}, "${name}", is not a reference of its type.`);
  }
  feature.container = other.containment && !feature.containment;
  // If the opposite does not name this end in return, the two cannot be kept consistent, so the reference is one-way.
  const mutual = other.descriptor.opposite === feature.name && other.targetClass?.feature(feature.name) === feature;
  const persistent = (end: Feature): boolean => end.group !== undefined || !end.descriptor.transient;
  if (feature.container || mutual) feature.opposite = other;
  if (mutual && persistent(other) && !feature.group && !feature.containment) feature.stored = true;
}
