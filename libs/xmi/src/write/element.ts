/** The XML that a resource is turned into, before it is laid out as text. */
import type { Scope } from "../syntax/namespaces.js";

export interface Attribute {
  readonly name: string;
  readonly text: string;
}

interface OrderedChild {
  /** What the layout knows it by. */
  readonly subject: string;
  /** The name by which it is put in order among its siblings. */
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
  /** What the order of its attributes is learned for. */
  readonly orderKey: string;
  readonly attributes: Attribute[];
  /** The comments and processing instructions that come before it. */
  before: readonly Markup[];
  children: Child[];
  /** Its children get no white space around them. */
  inline: boolean;
  /** It holds a value, and neither an object nor a link. */
  isValue: boolean;
  /** Adds the rest of an object's attributes, and its children. Waiting with that keeps the writer from recursing. */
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

/** The first of two attributes with one name stays. */
export function addAttribute({ attributes }: Element, name: string, text: string): void {
  if (!attributes.some((attribute) => attribute.name === name)) attributes.push({ name, text });
}
