/** The XML tree that a resource is converted to, before it is printed as text. */
import type { Scope } from "../syntax/namespaces.js";

export interface Attribute {
  readonly name: string;
  readonly text: string;
}

interface OrderedChild {
  /** The key under which the layout stores exceptions for this child. */
  readonly subject: string;
  /** The name by which this child is ordered among its siblings. */
  readonly orderName: string;
}

/** Well-formed XML that is written as it is, with the file's line ends. */
export interface Markup extends OrderedChild {
  readonly kind: "markup";
  readonly text: string;
}

export interface Text extends OrderedChild {
  readonly kind: "text";
  readonly text: string;
  readonly isCdata: boolean;
}

export interface Element extends OrderedChild {
  readonly kind: "element";
  name: string;
  scope: Scope;
  readonly depth: number;
  /** The key under which the layout stores the order of this element's attributes. */
  readonly orderKey: string;
  readonly attributes: Attribute[];
  /** The comments and processing instructions that precede this element. */
  before: readonly Markup[];
  children: Child[];
  /** Whether the children are written without white space around them. */
  inline: boolean;
  /** Whether the element holds a value, as opposed to an object or a link. */
  isValue: boolean;
  /** Adds the rest of an object's attributes, and its children. Deferring this keeps the writer from recursing. */
  fill: (() => void) | undefined;
}

export type Child = Element | Markup | Text;

export function newElement(subject: string, orderName: string, orderKey: string, scope: Scope, depth: number): Element {
  return {
    kind: "element",
    name: "",
    subject,
    orderName,
    orderKey,
    scope,
    depth,
    attributes: [],
    before: [],
    children: [],
    inline: false,
    isValue: false,
    fill: undefined,
  };
}

/** Adds an attribute, unless the element already has one with that name. */
export function addAttribute({ attributes }: Element, name: string, text: string): void {
  if (!attributes.some((attribute) => attribute.name === name)) attributes.push({ name, text });
}
