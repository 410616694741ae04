/** What a metamodel's ExtendedMetaData annotations and its dialect say about the XML of one class or feature. */
import { dialectEntryOf, EXTENDED_META_DATA, PERSISTENCE_MAPPING, type Class, type Feature } from "@orrery/model";
import type { pb } from "@orrery/protocol";

export interface XmlName {
  /** Empty: it has none. */
  readonly namespace: string;
  readonly name: string;
}

export function detailOf(
  { annotations }: { annotations: pb.Annotation[] },
  key: string,
  source = EXTENDED_META_DATA,
): string | undefined {
  const annotation = annotations.find((candidate) => candidate.source === source);
  return annotation?.details.find((detail) => detail.key === key)?.value;
}

/** `attribute`, `element`, `simple`, `group`, a wildcard's kind, or for a class `mixed` and the like. */
export function kindOf(element: Class | Feature): string | undefined {
  return detailOf(element.descriptor, "kind");
}

export function isQualified(descriptor: pb.Package): boolean {
  return detailOf(descriptor, "qualified") !== "false";
}

export function isDocumentRoot(type: Class): boolean {
  return detailOf(type.descriptor, "name") === "";
}

/** A dialect's name counts in every file, and an annotation's only in a file that is `mapped`. */
export function localNameOf(element: Class | Feature, mapped: boolean): string {
  return dialectEntryOf(element)?.xmlName || (mapped && detailOf(element.descriptor, "name")) || element.name;
}

/** The namespace of a feature's element or attribute, as the annotation spells it. */
export function namespaceOf(feature: Feature): string {
  const given = detailOf(feature.descriptor, "namespace") ?? "";
  const owner = feature.owner?.package;
  if (given !== "##targetNamespace" || !owner) return given;
  return isQualified(owner) ? owner.nsUri : "";
}

/** Whether the values of an attribute are written as an XML attribute or as elements. */
export function usualForm(feature: Feature, mapped: boolean): "attribute" | "element" {
  const kind = mapped ? kindOf(feature) : undefined;
  if (kind === "attribute" || kind === "element") return kind;
  return feature.many || kind === "simple" ? "element" : "attribute";
}

/** Whether a schema requires an attribute that reads as a value even while it is unset, such as a coordinate of 0. */
export function isRequiredValue({ descriptor, many, unsettable, defaultValue }: Feature): boolean {
  return descriptor.lowerBound > 0 && !many && !unsettable && defaultValue !== null;
}

/** The head of the substitution group that a global element is in. */
export function affiliationOf(feature: Feature): XmlName | undefined {
  const given = detailOf(feature.descriptor, "affiliation");
  if (given === undefined) return undefined;
  const hash = given.lastIndexOf("#");
  return { namespace: hash < 0 ? namespaceOf(feature) : given.slice(0, hash), name: given.slice(hash + 1) };
}

/** Whether values of the feature are qualified names, whose prefixes must stay declared. */
export function holdsQName({ descriptor }: Feature): boolean {
  return /#QName$/.test(descriptor.type);
}

/** How ReqIF writes the values of a reference: as elements that are named after their classes. */
export interface Wrapping {
  /** An element with the feature's name is around them. */
  readonly hasWrapper: boolean;
  /** It follows the name of the class. */
  readonly suffix: string;
}

export function wrappingOf({ descriptor, kind }: Feature): Wrapping | undefined {
  if (descriptor.annotations.length === 0 || kind !== "reference") return undefined;
  const detail = (key: string): string | undefined => detailOf(descriptor, key, PERSISTENCE_MAPPING);
  if (detail("classifierElement") !== "true" || detailOf(descriptor, "kind") === "attribute") return undefined;
  const hasWrapper = detail("featureWrapperElement") === "true" || detail("featureElement") === "true";
  return { hasWrapper, suffix: detail("classifierNameSuffix") ?? "" };
}
