/** Reads what a metamodel's ExtendedMetaData annotations and its dialect say about the XML of a class or feature. */
import { dialectEntryOf, EXTENDED_META_DATA, PERSISTENCE_MAPPING, type Class, type Feature } from "@orrery/model";
import type { pb } from "@orrery/protocol";

export interface XmlName {
  /** The namespace URI. It is empty if the name is in no namespace. */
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

/**
 * Returns the annotated kind: `attribute`, `element`, `simple`, `group`, a wildcard's kind, or for a class `mixed` and
 * the like.
 */
export function kindOf(element: Class | Feature): string | undefined {
  return detailOf(element.descriptor, "kind");
}

export function isQualified(descriptor: pb.Package): boolean {
  return detailOf(descriptor, "qualified") !== "false";
}

export function isDocumentRoot(type: Class): boolean {
  return detailOf(type.descriptor, "name") === "";
}

/** Returns the XML name. A dialect's name applies in every file, and an annotation's name only in a `mapped` file. */
export function localNameOf(element: Class | Feature, mapped: boolean): string {
  return dialectEntryOf(element)?.xmlName || (mapped && detailOf(element.descriptor, "name")) || element.name;
}

/** Returns the namespace of a feature's element or attribute, as the annotation spells it. */
export function namespaceOf(feature: Feature): string {
  const given = detailOf(feature.descriptor, "namespace") ?? "";
  const owner = feature.owner?.package;
  if (given !== "##targetNamespace" || !owner) return given;
  return isQualified(owner) ? owner.nsUri : "";
}

/** Returns whether an attribute's values are written as an XML attribute or as elements by default. */
export function usualForm(feature: Feature, mapped: boolean): "attribute" | "element" {
  const kind = mapped ? kindOf(feature) : undefined;
  if (kind === "attribute" || kind === "element") return kind;
  return feature.many || kind === "simple" ? "element" : "attribute";
}

/** Whether a schema requires an attribute that reads as a value even while it is unset, such as a coordinate of 0. */
export function isRequiredValue({ descriptor, many, unsettable, defaultValue }: Feature): boolean {
  return descriptor.lowerBound > 0 && !many && !unsettable && defaultValue !== null;
}

/** Returns the head of the substitution group that a global element belongs to. */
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
  /** Whether the values are enclosed in an element that has the feature's name. */
  readonly hasWrapper: boolean;
  /** The text that follows the class's name in an element's name. */
  readonly suffix: string;
}

export function wrappingOf({ descriptor, kind }: Feature): Wrapping | undefined {
  if (descriptor.annotations.length === 0 || kind !== "reference") return undefined;
  const detail = (key: string): string | undefined => detailOf(descriptor, key, PERSISTENCE_MAPPING);
  if (detail("classifierElement") !== "true" || detailOf(descriptor, "kind") === "attribute") return undefined;
  const hasWrapper = detail("featureWrapperElement") === "true" || detail("featureElement") === "true";
  return { hasWrapper, suffix: detail("classifierNameSuffix") ?? "" };
}
