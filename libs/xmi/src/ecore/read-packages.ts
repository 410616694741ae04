import { ANY_OBJECT, ECORE_URI, looksLikeMapEntry, type Metamodel } from "@orrery/model";
import { pb } from "@orrery/protocol";
import { Faults } from "../errors/faults.js";
import { invalidFile } from "../errors/invalid-file.js";
import { BUILT_IN_FILES, builtInPackage } from "./built-in-packages.js";
import type { Element } from "./element.js";
import { groupOf, instanceClassOf, kindOf } from "./extended-meta-data.js";
import { erasure, genericText, isGeneric, superTypesOf, typeName, typeParameterText } from "./generics.js";
import { kindOfJavaClass } from "./java-classes.js";
import { parseDocument, type Document, type EcoreFile } from "./parse-document.js";
import { EcoreFiles, type Library } from "./ecore-files.js";

const UNSPECIFIED_BOUND = -2;

/**
 * Returns the packages of some .ecore files, ready to be registered. They are preceded by the built-in packages that
 * they need and that `known` lacks. If a file defines a built-in package, the built-in definition is used.
 */
export function readPackages(files: readonly EcoreFile[], known: Metamodel): pb.Package[] {
  const documents = files.map(parseDocument);
  const library = { documents, package: () => undefined, normalize: (uri: string) => uri };
  return describePackages(documents.flatMap(packagesOf), library, known);
}

/**
 * Returns the packages of a file that is given as a metamodel. A profile may define a URI several times, and the first
 * definition, which is the newest, is used.
 */
export function packagesOf({ name, packages, roots }: Document): Element[] {
  if (packages.length === 0) {
    throw invalidFile(
      { file: name, line: 1, column: 1 },
      "It holds no EPackage. Give an .ecore file as the metamodel.",
    );
  }
  return packages.filter(
    (element) => roots.includes(element) || packages.find((x) => x.nsUri === element.nsUri) === element,
  );
}

/**
 * Works like `readPackages` for chosen packages, and adds the library's packages that they depend on. It reports every
 * faulty package.
 */
export function describePackages(chosen: readonly Element[], library: Library, known: Metamodel): pb.Package[] {
  const ecoreFiles = new EcoreFiles(chosen, library, known);
  const packages: pb.Package[] = [];
  const faults = new Faults();
  for (const [nsUri, element] of ecoreFiles.packages) {
    faults.attempt(() => packages.push(builtInPackage(nsUri) ?? describePackage(ecoreFiles, nsUri, element)));
  }
  faults.throwAny();
  const missing = packages
    .flatMap(({ classes }) => classes)
    .flatMap(({ superTypes, features }) => [...superTypes, ...features.map(({ type }) => type)])
    .filter((name) => name !== ANY_OBJECT && !known.class(name) && !known.dataType(name));
  const needed = [...BUILT_IN_FILES.values()].filter(
    (nsUri) => !ecoreFiles.packages.has(nsUri) && missing.some((name) => name.startsWith(`${nsUri}#`)),
  );
  return [...needed.flatMap((nsUri) => builtInPackage(nsUri) ?? []), ...packages];
}

function describePackage(ecoreFiles: EcoreFiles, nsUri: string, element: Element): pb.Package {
  requireNames([element]);
  const classifiers = requireNames(element.children("eClassifiers"));
  return {
    nsUri,
    nsPrefix: element.text("nsPrefix") ?? "",
    name: element.name,
    parent: element.container?.text("nsURI") ?? "",
    classes: classifiers.filter(({ type }) => type === "EClass").map((type) => describeClass(ecoreFiles, type)),
    dataTypes: classifiers.filter(({ type }) => type !== "EClass").map((type) => describeDataType(ecoreFiles, type)),
    annotations: annotationsOf(element),
  };
}

function describeClass(ecoreFiles: EcoreFiles, type: Element): pb.Class {
  const described = {
    number: 0,
    name: type.name,
    abstract: type.flag("abstract") || type.flag("interface"),
    superTypes: superTypesOf(ecoreFiles, type).map((superType) => typeName(superType, type)),
    features: requireNames(type.children("eStructuralFeatures")).map((feature) => describeFeature(ecoreFiles, feature)),
    annotations: annotationsOf(type),
    typeParameters: type.children("eTypeParameters").map((parameter) => typeParameterText(ecoreFiles, parameter)),
    genericSuperTypes: type
      .children("eGenericSuperTypes")
      .filter(isGeneric)
      .map((superType) => genericText(ecoreFiles, superType)),
  };
  const isMapEntry = /^java\.util\.Map[$.]Entry$/.test(instanceClassOf(type));
  return isMapEntry === looksLikeMapEntry(described) ? described : { ...described, mapEntry: isMapEntry };
}

function describeFeature(ecoreFiles: EcoreFiles, feature: Element): pb.Feature {
  const [generic] = feature.children("eGenericType");
  const type = generic ? erasure(ecoreFiles, generic) : ecoreFiles.targets(feature, "eType")[0];
  const anything = feature.type === "EReference" ? ANY_OBJECT : `${ECORE_URI}#EJavaObject`;
  const group = groupOf(ecoreFiles, feature);
  const upperBound = Number(feature.text("upperBound") ?? 1);
  return {
    number: 0,
    name: feature.name,
    type: type ? typeName(type, feature) : anything,
    lowerBound: Number(feature.text("lowerBound") ?? 0),
    // An unspecified bound makes a list only in a feature map.
    upperBound: upperBound === UNSPECIFIED_BOUND && group === "" ? 1 : upperBound,
    unordered: !feature.flag("ordered", true),
    allowsDuplicates: !feature.flag("unique", true),
    unsettable: feature.flag("unsettable"),
    transient: feature.flag("transient"),
    derived: feature.flag("derived"),
    defaultLiteral: feature.text("defaultValueLiteral"),
    id: feature.flag("iD"),
    containment: feature.flag("containment"),
    opposite: ecoreFiles.targets(feature, "eOpposite")[0]?.name ?? "",
    keys: ecoreFiles.targets(feature, "eKeys").map(({ name }) => name),
    local: !feature.flag("resolveProxies", true),
    group,
    annotations: annotationsOf(feature),
    genericType: generic && isGeneric(generic) ? genericText(ecoreFiles, generic) : "",
  };
}

function describeDataType(ecoreFiles: EcoreFiles, type: Element): pb.DataType {
  const instanceClass = instanceClassOf(type);
  return {
    name: type.name,
    kind: type.type === "EEnum" ? pb.ValueKind.ENUM : kindOf(ecoreFiles, type),
    primitive: kindOfJavaClass(instanceClass).primitive,
    instanceClass,
    literals: requireNames(type.children("eLiterals")).map((literal) => ({
      number: 0,
      name: literal.name,
      value: Number(literal.text("value") ?? 0),
      literal: literal.text("literal"),
      annotations: annotationsOf(literal),
    })),
    annotations: annotationsOf(type),
  };
}

function annotationsOf(element: Element): pb.Annotation[] {
  return element.children("eAnnotations").map((annotation) => ({
    source: annotation.text("source") ?? "",
    details: annotation
      .children("details")
      .map((entry) => ({ key: entry.text("key") ?? "", value: entry.text("value") })),
  }));
}

/** Checks that names are present and distinct. Registration checks this too, but cannot give the place in the file. */
function requireNames(elements: Element[]): Element[] {
  const seen = new Set<string>();
  for (const { name, type, place } of elements) {
    if (name === "") throw invalidFile(place, `This ${type} has no name. Give it one.`);
    if (seen.has(name)) throw invalidFile(place, `The name "${name}" is used twice. Rename this ${type}.`);
    seen.add(name);
  }
  return elements;
}
