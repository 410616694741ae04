import { ECORE_DATA_TYPES, ECORE_URI, formatValue, parseValue, RESOURCE_URI } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";
import type { BuiltInTypes, DefinedTypes, FeatureDefinition, PackageDefinition, Resolvable } from "./definition.js";

/** A package that {@link definePackage} has made, ready to be registered. */
export interface DefinedPackage<D extends PackageDefinition = PackageDefinition> extends pb.Package {
  /** The package's namespace URI, which is the definition's `uri`. */
  readonly nsUri: D["uri"];
  /** The package's prefix, which is the definition's `name`. */
  readonly nsPrefix: D["name"];
  /**
   * The typed names of the package's classes. For example, `types.Book` can be passed wherever a class name is
   * expected.
   */
  readonly types: DefinedTypes<D>;
}

/** The Ecore name of each built-in type, and of its nullable form if that differs. */
const ECORE_NAMES = new Map<string, readonly [plain: string, optional?: string]>(
  Object.entries({
    string: ["EString"],
    boolean: ["EBoolean", "EBooleanObject"],
    int: ["EInt", "EIntegerObject"],
    long: ["ELong", "ELongObject"],
    float: ["EFloat", "EFloatObject"],
    double: ["EDouble", "EDoubleObject"],
    bigInteger: ["EBigInteger"],
    bigDecimal: ["EBigDecimal"],
    date: ["EDate"],
    bytes: ["EByteArray"],
    largeText: ["LargeText"],
    largeBinary: ["LargeBinary"],
    object: ["EObject"],
  } as const satisfies Record<keyof BuiltInTypes, unknown>),
);

/**
 * Makes a package from a definition of classes and enums. TypeScript infers the types of its objects from the
 * definition, without code generation.
 *
 * @throws `INVALID_ARGUMENT` if the definition has an unknown type, an unsuitable default or an inconsistent opposite.
 * @example
 * ```ts
 * const shop = definePackage({
 *   uri: "urn:example:shop",
 *   name: "shop",
 *   classes: { Item: { features: { name: "string", count: "int" } } },
 * });
 * await session.registerPackages([shop]);
 * const tx = await session.openTransaction();
 * const item = tx.create(shop.types.Item, { name: "Tin", count: 3 });
 * ```
 */
export function definePackage<const D extends PackageDefinition>(definition: D & Resolvable<D>): DefinedPackage<D> {
  const given: PackageDefinition = definition;
  const { uri, name, enums = {}, classes } = given;
  const taken = [...Object.keys(classes), ...Object.keys(enums)].find((x) => ECORE_NAMES.has(x) || x.endsWith("[]"));
  if (taken) throw invalid(`"${taken}" reads as a built-in type or a list. Give the class or enum another name.`);
  const described = pb.Package.fromPartial({
    nsUri: uri,
    nsPrefix: name,
    name,
    dataTypes: Object.entries(enums).map(([enumName, literals]) => {
      if (literals.length === 0) throw invalid(`The enum ${enumName} has no values. Give it one.`);
      return { name: enumName, literals: literals.map((literal, value) => ({ name: literal, value })) };
    }),
    classes: Object.entries(classes).map(([className, type]) => ({
      name: className,
      abstract: type.abstract,
      superTypes: [...(type.extends ?? [])],
      features: Object.entries(type.features ?? {}).map(([featureName, feature]) =>
        describeFeature(given, className, featureName, typeof feature === "string" ? { type: feature } : feature),
      ),
    })),
  });
  for (const type of described.classes) for (const feature of type.features) pairOpposite(described, type, feature);
  const types = Object.fromEntries(Object.keys(classes).map((className) => [className, `${uri}#${className}`]));
  return { ...described, types } as DefinedPackage<D>;
}

function invalid(message: string): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", message);
}

function describeFeature(
  { classes, enums = {} }: PackageDefinition,
  className: string,
  name: string,
  feature: FeatureDefinition,
): Partial<pb.Feature> {
  const place = `${className}.${name}`;
  const type = feature.type.replace(/\[\]$/, "");
  const many = feature.many ?? type !== feature.type;
  const literals = Object.hasOwn(enums, type) ? enums[type] : undefined;
  const [plain, optional = plain] = ECORE_NAMES.get(type) ?? [];
  const isReference = type === "object" || Object.hasOwn(classes, type) || (!literals && type.includes("#"));
  if (!plain && !literals && !isReference) {
    const known = [...ECORE_NAMES.keys(), ...Object.keys(enums), ...Object.keys(classes)].join(", ");
    throw invalid(`${place} has the unknown type "${type}". Use one of: ${known}.`);
  }
  if (!isReference && (feature.contains || feature.opposite)) {
    throw invalid(`${place} holds ${type} values. Only a feature that holds objects can contain or have an opposite.`);
  }
  if (feature.default !== undefined && (many || isReference || plain?.startsWith("Large"))) {
    throw invalid(`${place} cannot have a default: only a single, plain value can. Leave that out.`);
  }
  const builtIn = feature.optional ? optional : plain;
  const builtInPackage = builtIn?.startsWith("Large") ? RESOURCE_URI : ECORE_URI;
  return {
    name,
    type: builtIn ? `${builtInPackage}#${builtIn}` : type,
    lowerBound: feature.required ? 1 : 0,
    upperBound: many ? -1 : 1,
    allowsDuplicates: feature.duplicates,
    containment: feature.contains,
    opposite: feature.opposite,
    id: feature.id,
    defaultLiteral: feature.default === undefined ? undefined : defaultLiteral(place, feature.default, plain, literals),
  };
}

/** Checks and formats a default. Registration would silently ignore a default that it cannot parse, as EMF does. */
function defaultLiteral(
  place: string,
  value: NonNullable<FeatureDefinition["default"]>,
  builtIn: string | undefined,
  literals: readonly string[] | undefined,
): string {
  const text = value instanceof Date ? String(value.toJSON()) : String(value);
  const type = ECORE_DATA_TYPES.get(builtIn ?? "");
  if (!type) {
    if (literals?.includes(text)) return text;
    throw invalid(`The default of ${place} cannot be "${text}". Write one of: ${literals?.join(", ")}.`);
  }
  try {
    return formatValue(type, parseValue(type, text));
  } catch (error) {
    throw invalid(`The default of ${place} does not fit: ${OrreryError.from(error).message}`);
  }
}

/** Checks a feature's opposite and makes it point back, since Ecore requires both ends to name each other. */
function pairOpposite({ nsUri, classes }: pb.Package, owner: pb.Class, feature: pb.Feature): void {
  if (feature.opposite === "") return;
  const local = (name: string): string => (name.startsWith(`${nsUri}#`) ? name.slice(nsUri.length + 1) : name);
  const place = `${owner.name}.${feature.name}`;
  const otherPlace = `${local(feature.type)}.${feature.opposite}`;
  const target = classes.find(({ name }) => name === local(feature.type));
  const other = target?.features.find(({ name }) => name === feature.opposite);
  if (!other || local(other.type) !== owner.name) {
    throw invalid(`The opposite of ${place} is missing. Define ${otherPlace} here, with the type ${owner.name}.`);
  }
  if (other.opposite !== "" && other.opposite !== feature.name) {
    throw invalid(`${otherPlace} is the opposite of both ${feature.name} and ${other.opposite}. Keep one of them.`);
  }
  for (const [whole, part] of [[feature, other] as const, [other, feature] as const]) {
    if (whole.containment && (part.containment || part.upperBound < 0)) {
      throw invalid(`An object has one container: the opposite of ${whole.name} must be a single, plain reference.`);
    }
  }
  other.opposite = feature.name;
}
