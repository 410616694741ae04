import { ECORE_DATA_TYPES, ECORE_URI, formatValue, parseValue, RESOURCE_URI } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";
import type { BuiltInTypes, DefinedTypes, FeatureDefinition, PackageDefinition, Resolvable } from "./definition.js";

/** A package to register. `types.Book` names its class `Book` wherever a class name is wanted. */
export interface DefinedPackage<D extends PackageDefinition = PackageDefinition> extends pb.Package {
  readonly nsUri: D["uri"];
  readonly nsPrefix: D["name"];
  readonly types: DefinedTypes<D>;
}

/** Ecore's name for each, and for the form that can be null where that is another. */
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

/** Makes a package of classes and enums. The types of its objects follow from the definition, with nothing generated. */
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
  return {
    name,
    type: builtIn ? `${builtIn.startsWith("Large") ? RESOURCE_URI : ECORE_URI}#${builtIn}` : type,
    lowerBound: feature.required ? 1 : 0,
    upperBound: many ? -1 : 1,
    allowsDuplicates: feature.duplicates,
    containment: feature.contains,
    opposite: feature.opposite,
    id: feature.id,
    defaultLiteral: feature.default === undefined ? undefined : defaultLiteral(place, feature.default, plain, literals),
  };
}

/** Registration would take a default that it cannot read for none at all, as EMF does. */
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

/** Ecore wants both ends to name each other. */
function pairOpposite({ nsUri, classes }: pb.Package, owner: pb.Class, feature: pb.Feature): void {
  if (feature.opposite === "") return;
  const local = (name: string): string => (name.startsWith(`${nsUri}#`) ? name.slice(nsUri.length + 1) : name);
  const [place, otherPlace] = [`${owner.name}.${feature.name}`, `${local(feature.type)}.${feature.opposite}`];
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
