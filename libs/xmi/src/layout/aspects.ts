/**
 * The aspects of a file's layout. A layout has one choice for each aspect and key, and the empty text always means the
 * usual one. These names and values are stored in resources, so they never change.
 */
import type { Class, Feature } from "@orrery/model";

/** Choices that are made once for the file. */
export type Setting =
  | "encoding"
  | "byteOrderMark"
  /** The XML declaration as it was written. */
  | "declaration"
  | "lineEnd"
  /** One level of indentation. */
  | "indent"
  /** Elements do not start lines. */
  | "flat"
  /** An attribute starts a new line once the line is longer than this. */
  | "width"
  /** EMF's later versions also break a long line after the root's namespace declarations. */
  | "breakAfterDeclarations"
  /** Empty: the file has no `xmi:version`. */
  | "xmiVersion"
  /** A single root is inside `xmi:XMI`. */
  | "wrapped"
  /** Names and forms follow the ExtendedMetaData annotations. */
  | "mapped"
  /** The file follows a schema, so an attribute with a lower bound is written even if it has its default. */
  | "schema"
  /** Nested packages get a schema location when they come into use. */
  | "locations";

/** Habits: what most of a file does also counts for the keys that it has no example of. */
const HABITS = [
  /** The character around the value of an attribute, by its name. */
  "quote",
  /** How an element without content ends: `/>` after any white space, or with a `pair` of tags. */
  "empty",
  "emptyValue",
  /** Of character references: `hex`, `HEX` or `decimal`. */
  "digits",
  /** The prefix of the type attribute: `xsi` or `xmi`. */
  "typeAttribute",
  /** Whether a type is written although the feature says it: `yes` or `no`. By feature. */
  "childType",
  "rootType",
  /** Whether a link has a type, if its target's class is the feature's own, or below a concrete or an abstract one. */
  "sameLinkType",
  "concreteLinkType",
  "abstractLinkType",
  /** The `LinkForm` of references, by feature. See `linkAspect`. */
  "local",
  "remote",
  "unresolved",
  "localElement",
  "remoteElement",
  "unresolvedElement",
  "member",
  /** How numbers and dates are spelled, by feature. See `spellings.ts`. */
  "real",
  "boolean",
  "date",
] as const;

export type Aspect =
  | (typeof HABITS)[number]
  /** The white space before an element and before its end tag, by depth; and before an attribute, by its name. */
  | "lead"
  | "tail"
  | "gap"
  /** The names of attributes and of child elements in their order, by class. */
  | "attributes"
  | "elements"
  /** How a character is written. See `escapes.ts`. */
  | "escape"
  /** Text is in a CDATA section. By feature. */
  | "cdata"
  /** Namespace declarations on an inner element: prefixes and URIs in turn. */
  | "declares"
  /** Which of several prefixes of a namespace is used, with its colon. */
  | "prefix"
  /** The local name of a class, or the local name and the namespace of a feature. */
  | "name"
  /** Whether the values of an attribute are an `attribute` or `element`s. */
  | "form"
  /** The feature is written although it is unset: as its `value`, as `nil`, as an `empty` attribute, or `no`t at all. For a container, it is written although nesting gives it. */
  | "default"
  /** A reference that is set to null is an `empty` attribute, and not a nil element. */
  | "null"
  /** An end of a two-way reference is left out, because the other end is written; or a dialect's union is. */
  | "omitted"
  /** The targets of a reference are written in its elements, and not in those of their containment. By reference. */
  | "nested"
  /** A reference is written as an attribute and again as an element, as some of the OMG's files do. By feature. */
  | "twice"
  /** A link in an attribute has a type although it stays within the file. By feature. */
  | "localLinkType"
  /** How the URI of a file is written, by its relative URI. */
  | "file"
  /** One of the `FRAGMENT_CHOICES` for links into a file, by its relative URI. */
  | "fragments"
  /** The prefix of references that are qualified names. By feature. */
  | "qualifier";

/** The key of the outermost element, the subject that stands for it, and the key of the file itself among files. */
export const FILE = "/";

export function isHabit(aspect: string): boolean {
  return (HABITS as readonly string[]).includes(aspect);
}

const keys = new WeakMap<Class | Feature, string>();

/** By name and not by number, which a new version of a package may change. */
export function keyOf(element: Class | Feature): string {
  let key = keys.get(element);
  if (key === undefined) {
    key = "owner" in element ? `${element.owner?.name}.${element.name}` : element.name;
    keys.set(element, key);
  }
  return key;
}

/** The subject that stands for an element without an id: a value, a link or markup. */
export function partOf(owner: string, name: string, index: number): string {
  return `${owner} ${name} ${index}`;
}

/** Among the names of child elements, this stands for markup. */
export const MARKUP = "#";

/** It comes before a feature's name in the subject of its wrapper element, and is the key of a note on that element. */
export const WRAPPER = "*";
