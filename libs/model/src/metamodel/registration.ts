import { OrreryError, pb, type Problem } from "@orrery/protocol";
import { BUILT_IN_DATA_TYPES, ECORE_DATA_TYPES, ECORE_URI, FIRST_FREE_NUMBER, RESOURCE_URI } from "../core/built-in.js";
import type { Metamodel } from "./metamodel.js";

/**
 * Returns the packages that a registration adds: checked, numbered and with full type names, ready for
 * `Metamodel.with`. The result is deterministic. Annotations are ignored when deciding whether a package is already
 * registered. `known` lists every version of every package.
 */
export function preparePackages(
  metamodel: Metamodel,
  packages: readonly pb.Package[],
  known: readonly pb.Package[] = metamodel.packages,
): pb.Package[] {
  const added: pb.Package[] = [];
  for (const candidate of checkedPackages(metamodel, packages)) {
    const registered = metamodel.package(candidate.nsUri);
    if (!registered) added.push(candidate);
    else if (!known.some((x) => x.nsUri === candidate.nsUri && differences(x, candidate).length === 0)) {
      const headline = `Another version of ${registered.nsUri} is registered. Use that one, replace it with "orrery package evolve", or give this one its own namespace URI.`;
      throw OrreryError.listing("ALREADY_EXISTS", headline, differences(registered, candidate));
    }
  }
  let next = nextFreeNumber(known);
  for (const element of added.flatMap(numberedElements)) element.number = next++;
  // Linking finds unknown types, inheritance cycles and wrong opposites.
  metamodel.with(added);
  return added;
}

/** Checks the packages, and returns copies that have full type names. */
export function checkedPackages(metamodel: Metamodel, packages: readonly pb.Package[]): pb.Package[] {
  const uris = packages.map(({ nsUri }) => nsUri);
  requireDistinct(uris, "package", "namespace URI");
  return packages.map((given) => {
    checkNames(given);
    checkParent(given, packages, metamodel);
    return qualified(given);
  });
}

/** The source of the annotations with which EMF maps a metamodel to XML. */
export const EXTENDED_META_DATA = "http:///org/eclipse/emf/ecore/util/ExtendedMetaData";
/** The source of the annotations that add wrapper elements to that mapping, as in ReqIF's metamodel. */
export const PERSISTENCE_MAPPING = "http:///org/eclipse/sphinx/emf/serialization/XMLPersistenceMappingExtendedMetaData";
/** The source of the annotations that declare a class's invariants. */
export const INVARIANTS = "urn:orrery:invariants";

/** Returns a copy without annotations, except for those whose source is in `kept`. */
export function withoutAnnotations(descriptor: pb.Package, kept: readonly string[] = []): pb.Package {
  const bare = <T extends { annotations: pb.Annotation[] }>(element: T): T => ({
    ...element,
    annotations: element.annotations.filter(({ source }) => kept.includes(source)),
  });
  return {
    ...bare(descriptor),
    classes: descriptor.classes.map((type) => ({ ...bare(type), features: type.features.map(bare) })),
    dataTypes: descriptor.dataTypes.map((type) => ({ ...bare(type), literals: type.literals.map(bare) })),
  };
}

function invalid(message: string): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", message);
}

function namesOf(elements: readonly { name: string }[]): string[] {
  return elements.map(({ name }) => name);
}

function requireDistinct(names: readonly string[], what: string, property = "name"): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (name === "") throw invalid(`A ${what} has no ${property}. Give it one.`);
    if (seen.has(name)) throw invalid(`More than one ${what} has the ${property} "${name}". Give each its own.`);
    seen.add(name);
  }
}

function checkNames({ nsUri, name, classes, dataTypes }: pb.Package): void {
  if (nsUri === RESOURCE_URI) throw invalid(`${nsUri} is built in. Choose another namespace URI.`);
  if (name === "") throw invalid(`The package ${nsUri} has no name. Give it one.`);
  const typeNames = namesOf([...classes, ...dataTypes]);
  requireDistinct(typeNames, `type of ${nsUri}`);
  const ambiguous = typeNames.find((typeName) => typeName.includes("#"));
  if (ambiguous) throw invalid(`The type name "${ambiguous}" has a "#", which ends a namespace URI. Rename it.`);
  for (const type of classes) requireDistinct(namesOf(type.features), `feature of ${type.name}`);
  for (const type of dataTypes) requireDistinct(namesOf(type.literals), `literal of ${type.name}`);
}

function checkParent(descriptor: pb.Package, packages: readonly pb.Package[], metamodel: Metamodel): void {
  const seen = new Set<string>();
  for (let uri = descriptor.parent; uri !== "" && !metamodel.package(uri);) {
    const parent = packages.find(({ nsUri }) => nsUri === uri);
    if (!parent) throw invalid(`${descriptor.nsUri} is nested in ${uri}, which is unknown. Register that too.`);
    if (seen.has(uri)) throw invalid(`${uri} is nested in itself. Give it another parent, or none.`);
    seen.add(uri);
    uri = parent.parent;
  }
}

/** Returns a copy in which every type name has its namespace URI. */
function qualified(given: pb.Package): pb.Package {
  const copy = pb.Package.fromPartial(given);
  const own = new Set(namesOf([...copy.classes, ...copy.dataTypes]));
  const qualify = (name: string, user: string): string => {
    if (name.includes("#")) return name;
    if (own.has(name)) return `${copy.nsUri}#${name}`;
    if (name === "EObject" || ECORE_DATA_TYPES.has(name)) return `${ECORE_URI}#${name}`;
    if (BUILT_IN_DATA_TYPES.has(`${RESOURCE_URI}#${name}`)) return `${RESOURCE_URI}#${name}`;
    if (name === "") throw invalid(`${user} names no type. Give it one.`);
    throw invalid(`${user} needs the type ${name}, which is not in its package. Write NS_URI#${name}.`);
  };
  for (const type of copy.classes) {
    type.superTypes = type.superTypes.map((name) => qualify(name, type.name));
    for (const feature of type.features) feature.type = qualify(feature.type, `${type.name}.${feature.name}`);
  }
  return copy;
}

export function numberedElements({ classes, dataTypes }: pb.Package): { number: number }[] {
  return [...classes, ...classes.flatMap((type) => type.features), ...dataTypes.flatMap((type) => type.literals)];
}

export function unnumbered(descriptor: pb.Package): pb.Package {
  const copy = pb.Package.fromPartial(descriptor);
  for (const element of numberedElements(copy)) element.number = 0;
  return copy;
}

export function nextFreeNumber(known: readonly pb.Package[]): number {
  const elements = known.flatMap(numberedElements);
  return elements.reduce((next, { number }) => Math.max(next, number + 1), FIRST_FREE_NUMBER);
}

function differences(registered: pb.Package, candidate: pb.Package): Problem[] {
  const before = structureOf(registered);
  const after = structureOf(candidate);
  const differing = [...new Set([...before.keys(), ...after.keys()])].filter(
    (key) => before.get(key) !== after.get(key),
  );
  return differing.map((key) => {
    if (!before.has(key)) return { message: `${key} is new` };
    return { message: `${key} ${after.has(key) ? "differs" : "is missing"}` };
  });
}

/** Returns a text for each element of a package. The text does not depend on how defaults were spelled. */
function structureOf(descriptor: pb.Package): Map<string, string> {
  // `fromPartial` puts the fields in a fixed order.
  const { name, nsPrefix, parent, classes, dataTypes } = pb.Package.fromPartial(withoutAnnotations(descriptor));
  const parts = new Map([["The package's name, prefix or parent", JSON.stringify([name, nsPrefix || name, parent])]]);
  for (const type of classes) {
    parts.set(type.name, JSON.stringify({ ...type, number: 0, mapEntry: undefined, features: namesOf(type.features) }));
    for (const feature of type.features) {
      const upperBound = feature.upperBound < 0 ? -1 : Math.max(feature.upperBound, 1);
      parts.set(`${type.name}.${feature.name}`, JSON.stringify({ ...feature, number: 0, upperBound }));
    }
  }
  for (const type of dataTypes) {
    const kind = type.literals.length > 0 ? pb.ValueKind.ENUM : type.kind || pb.ValueKind.STRING;
    const literals = type.literals.map((literal) => [literal.name, literal.value, literal.literal ?? literal.name]);
    parts.set(type.name, JSON.stringify([kind, type.primitive, literals]));
  }
  return parts;
}

/** Whether two packages are identical, including their numbers and annotations. */
export function samePackage(a: pb.Package | undefined, b: pb.Package | undefined): boolean {
  if (!a || !b) return a === b;
  const first = pb.Package.encode(a).finish();
  const second = pb.Package.encode(b).finish();
  return first.length === second.length && first.every((byte, index) => byte === second[index]);
}
