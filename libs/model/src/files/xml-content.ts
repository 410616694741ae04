/**
 * Defines features for the entries of a feature map that belong to no feature of the model: the text of mixed content,
 * and whatever a wildcard matches. They have their own package, which is registered when a file first needs it.
 */
import { pb } from "@orrery/protocol";
import { ECORE_URI } from "../core/built-in.js";
import type { Metamodel } from "../metamodel/metamodel.js";
import type { Feature } from "../core/types.js";

export const XML_CONTENT_URI = "urn:orrery:xml";
export const XML_CONTENT_CLASS = "Content";

/**
 * The kinds of entry. An `element` holds its XML, a `processingInstruction` holds its target and data, and an
 * `attribute` holds `name=value`.
 */
const KINDS = ["text", "cDATA", "comment", "processingInstruction", "element", "attribute"] as const;

export type ContentKind = (typeof KINDS)[number];

export function xmlContentPackage(): pb.Package {
  const features = KINDS.map((name) => ({ name, type: `${ECORE_URI}#EString`, upperBound: -1, transient: true }));
  const classes = [{ name: XML_CONTENT_CLASS, abstract: true, features }];
  return pb.Package.fromPartial({ nsUri: XML_CONTENT_URI, name: "content", nsPrefix: "content", classes });
}

export function isContentKind(name: string): name is ContentKind {
  return (KINDS as readonly string[]).includes(name);
}

export function contentKindOf(feature: Feature): ContentKind | undefined {
  return feature.owner?.package.nsUri === XML_CONTENT_URI ? (feature.name as ContentKind) : undefined;
}

/**
 * Returns the feature for one kind of XML content in a feature map. Returns undefined if the map is neither mixed
 * content nor a wildcard, or if the package is not registered.
 */
export function xmlContentFeature(metamodel: Metamodel, map: Feature, kind: string): Feature | undefined {
  const details = map.descriptor.annotations.flatMap((annotation) => annotation.details);
  const wildcard = kind === "attribute" ? "attributeWildcard" : "elementWildcard";
  if (!details.some(({ key, value }) => key === "kind" && value === wildcard)) return undefined;
  return metamodel.class(`${XML_CONTENT_URI}#${XML_CONTENT_CLASS}`)?.feature(kind);
}
