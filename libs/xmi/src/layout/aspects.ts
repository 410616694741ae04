/**
 * The aspects of a file's layout. A layout has one choice for each aspect and key, and an empty string always means the
 * usual choice. These names and values are stored in resources, so they must never change.
 */
import type { Class, Feature } from "@orrery/model";

/** The choices that apply to the whole file. */
export type Setting =
  | "encoding"
  | "byteOrderMark"
  /** The XML declaration as it was written. */
  | "declaration"
  | "lineEnd"
  /** One level of indentation. */
  | "indent"
  /** Elements do not start on new lines. */
  | "flat"
  /** An attribute starts a new line once the line is longer than this. */
  | "width"
  /** EMF's later versions also break a long line after the root's namespace declarations. */
  | "breakAfterDeclarations"
  /** The value of `xmi:version`. It is empty if the file has none. */
  | "xmiVersion"
  /** A single root is inside `xmi:XMI`. */
  | "wrapped"
  /** Names and forms follow the ExtendedMetaData annotations. */
  | "mapped"
  /** The file follows a schema, so an attribute with a lower bound is written even if it has its default. */
  | "schema"
  /** Nested packages get a schema location when they come into use. */
  | "locations";

/** The aspects in which the file's most common choice also applies to keys for which the file has no example. */
const HABITS = [
  /** The quote character around an attribute's value, by the attribute's name. */
  "quote",
  /** How an element without content ends: `/>` after any white space, or with a `pair` of tags. */
  "empty",
  "emptyValue",
  /** The digits of character references: `hex`, `HEX` or `decimal`. */
  "digits",
  /** The prefix of the type attribute: `xsi` or `xmi`. */
  "typeAttribute",
  /** Whether a type is written although the feature implies it: `yes` or `no`. The key is the feature. */
  "childType",
  "rootType",
  /**
   * Whether a link names a type when its target's class is the feature's own type, a subclass of a concrete type, or a
   * subclass of an abstract type.
   */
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
  /** The order of the names of attributes and of child elements, by class. */
  | "attributes"
  | "elements"
  /** How a character is written. See `escapes.ts`. */
  | "escape"
  /** Whether text is in a CDATA section, by feature. */
  | "cdata"
  /** The namespace declarations on an inner element, as alternating prefixes and URIs. */
  | "declares"
  /** Which of several prefixes of a namespace is used, with its colon. */
  | "prefix"
  /** The local name of a class, or the local name and the namespace of a feature. */
  | "name"
  /** Whether the values of an attribute are an `attribute` or `element`s. */
  | "form"
  /**
   * How an unset feature is written: as its `value`, as `nil`, as an `empty` attribute, or not at all (`no`). For a
   * container reference, whether it is written although nesting implies it.
   */
  | "default"
  /** A reference that is set to null is an `empty` attribute, and not a nil element. */
  | "null"
  /** An end of a two-way reference is left out because the other end is written, or a dialect's union is left out. */
  | "omitted"
  /**
   * Whether a reference's targets are written inside its own elements instead of those of their containment, by
   * reference.
   */
  | "nested"
  /**
   * Whether a reference is written both as an attribute and as an element, as in some of the OMG's files. The key is
   * the feature.
   */
  | "twice"
  /** Whether a link in an attribute names a type although its target is in the same file, by feature. */
  | "localLinkType"
  /** How the URI of a file is written, by its relative URI. */
  | "file"
  /** One of the `FRAGMENT_CHOICES` for links into a file, by its relative URI. */
  | "fragments"
  /** The prefix of references that are qualified names, by feature. */
  | "qualifier";

/** The key and the subject of the outermost element. Among the keys of files, it stands for the file itself. */
export const FILE = "/";

export function isHabit(aspect: string): boolean {
  return (HABITS as readonly string[]).includes(aspect);
}

const keys = new WeakMap<Class | Feature, string>();

/**
 * Returns the key of a class or feature. It uses the name, because a new version of a package may change the number.
 */
export function keyOf(element: Class | Feature): string {
  let key = keys.get(element);
  if (key === undefined) {
    key = "owner" in element ? `${element.owner?.name}.${element.name}` : element.name;
    keys.set(element, key);
  }
  return key;
}

/** Returns the subject of a child element that has no id of its own: a value, a link or markup. */
export function childSubjectOf(owner: string, name: string, index: number): string {
  return `${owner} ${name} ${index}`;
}

/** Among the names of child elements, this stands for markup. */
export const MARKUP = "#";

/** Precedes a feature's name in the subject of its wrapper element. It is also the key of a note on that element. */
export const WRAPPER = "*";
