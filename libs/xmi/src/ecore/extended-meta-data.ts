/** Reads the annotations with which EMF maps XML Schema, as far as they determine how values are stored. */
import { pb } from "@orrery/protocol";
import { XML_TYPE_URI } from "./built-in-packages.js";
import type { Element } from "./element.js";
import { superTypesOf } from "./generics.js";
import { kindOfJavaClass } from "./java-classes.js";
import type { EcoreFiles } from "./ecore-files.js";

const SOURCE = "http:///org/eclipse/emf/ecore/util/ExtendedMetaData";
const XML_SCHEMA_URI = "http://www.w3.org/2001/XMLSchema";

/**
 * Returns the name of the feature map that holds a feature's values, or an empty string. As in EMF, only a derived
 * feature has one.
 */
export function groupOf(ecoreFiles: EcoreFiles, feature: Element): string {
  const owner = feature.container;
  if (!owner || !feature.flag("derived")) return "";
  const wanted = detail(feature, "group")?.replace(/^.*#/, "");
  const mixed = ["mixed", "simple"].includes(detail(owner, "kind") ?? "");
  if (wanted === undefined && !mixed) return "";
  const features = allFeatures(ecoreFiles, owner, new Set());
  const isGroup = (candidate: Element): boolean => {
    // For a registered package only the feature names are known. They are the XML names without their numbering.
    if (candidate.type === "EStructuralFeature") return candidate.name === (wanted?.replace(/:.*/, "") ?? "mixed");
    if (wanted === undefined) return detail(candidate, "kind") === "elementWildcard";
    return candidate.type === "EAttribute" && xmlName(candidate) === wanted;
  };
  const group = features.find(isGroup);
  return group && group !== feature ? group.name : "";
}

export function instanceClassOf(type: Element): string {
  return type.text("instanceClassName") ?? type.text("instanceTypeName")?.replace(/<.*>/, "") ?? "";
}

/**
 * Returns a data type's kind. Its Java class decides, unless that leaves the spelling open. Then the base type decides.
 */
export function kindOf(ecoreFiles: EcoreFiles, type: Element, seen = new Set<Element>()): pb.ValueKind {
  const { STRING, BYTES, DATE, ENUM } = pb.ValueKind;
  if (seen.has(type) || detail(type, "itemType") || detail(type, "memberTypes")) return STRING;
  const instanceClass = instanceClassOf(type);
  const { kind } = kindOfJavaClass(instanceClass);
  const base = detail(type, "baseType");
  if (base === undefined || (instanceClass !== "" && kind !== BYTES && kind !== DATE)) return kind;
  const hash = base.lastIndexOf("#");
  const given = hash < 0 ? (type.container?.text("nsURI") ?? "") : base.slice(0, hash);
  const nsUri = given === XML_SCHEMA_URI ? XML_TYPE_URI : given;
  const name = base.slice(hash + 1);
  const own = ecoreFiles.packages.get(nsUri)?.children("eClassifiers");
  const baseType = own?.find((candidate) => xmlName(candidate) === name);
  if (baseType) return kindOf(ecoreFiles, baseType, seen.add(type));
  const plainName = name.replace(":", "").toLowerCase();
  const known = ecoreFiles.knownDescriptor(nsUri)?.dataTypes.find((other) => other.name.toLowerCase() === plainName);
  return known && known.kind !== ENUM ? known.kind : STRING;
}

function detail(element: Element, key: string): string | undefined {
  const annotation = element.children("eAnnotations").find((candidate) => candidate.text("source") === SOURCE);
  return annotation
    ?.children("details")
    .find((entry) => entry.text("key") === key)
    ?.text("value");
}

function xmlName(element: Element): string {
  return detail(element, "name") ?? element.name;
}

function allFeatures(ecoreFiles: EcoreFiles, type: Element, seen: Set<Element>): Element[] {
  if (seen.has(type)) return [];
  seen.add(type);
  const inherited = superTypesOf(ecoreFiles, type).flatMap((superType) => allFeatures(ecoreFiles, superType, seen));
  return [...inherited, ...type.children("eStructuralFeatures")];
}
