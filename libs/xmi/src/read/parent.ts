import type { Class, Feature } from "@orrery/model";
import type { OpenObject } from "../parsed/file-builder.js";
import { MARKUP } from "../layout/aspects.js";
import { RANKS } from "../layout/order.js";
import { OUTERMOST, type Subject } from "../layout/votes.js";
import type { Content } from "../mapping/xml-mapping.js";
import { OUTERMOST_SCOPE, type Scope } from "../syntax/namespaces.js";
import type { Tag } from "./tags.js";
import type { Span } from "./xml-events.js";

/** An open element that contains no objects. */
export interface Leaf {
  /** The text of a value, as far as it has been read. If it is undefined, the element's content is skipped. */
  text: string | undefined;
  /** Called at the end tag. `inner` is the source text between the element's tags. */
  close(inner: string, end: Span): void;
}

/** A comment or processing instruction, with the white space before it. */
export interface Remark {
  readonly text: string;
  readonly lead: string;
}

/**
 * An open element that can have child elements: an object's element, a wrapper, or `xmi:XMI`. It tracks their order.
 */
export class Parent {
  /** The remarks since the last element. They belong to the next element, if that is an object. */
  readonly remarks: Remark[] = [];
  /** For each child, the name of the stored feature that it is a value of. */
  readonly names: string[] = [];
  usualOrder = true;
  /** The text so far, if the element has simple content. */
  text = "";
  /** Whether the feature that stands for its mixed text has a value. */
  hasText = false;
  private lastRank = 0;
  private counts: Map<string, number> | undefined;

  constructor(
    /** The element's object. It is undefined for `xmi:XMI`. */
    readonly open: OpenObject | undefined,
    readonly subject: Subject,
    /** The start tag. It is undefined for a document root, which has no element. */
    readonly tag: Tag | undefined,
    /** The features for text content. It is undefined if the element has only child elements. */
    readonly content?: Content,
    /** For a wrapper, the feature whose values it holds. `outer` is then the element of their owner. */
    readonly wrapped?: Feature,
    readonly outer?: Parent,
  ) {}

  get scope(): Scope {
    return this.tag?.scope ?? OUTERMOST_SCOPE;
  }

  get depth(): number {
    return this.tag?.depth ?? -1;
  }

  /** The subject from which the subjects of this element's children are derived. */
  get owner(): Subject {
    return this.open?.object.mark ?? OUTERMOST;
  }

  /** Records a child, and returns its index among the children with its name. A child without a feature is markup. */
  add(feature?: Feature): number {
    const stored = feature?.group ?? feature;
    const rank = stored ? rankOf(this.open?.object.class, stored) : RANKS.kept;
    const name = stored?.name ?? MARKUP;
    if (rank < this.lastRank) this.usualOrder = false;
    this.lastRank = rank;
    this.names.push(name);
    this.counts ??= new Map();
    const index = this.counts.get(name) ?? 0;
    this.counts.set(name, index + 1);
    return index;
  }
}

/** Returns the rank of a stored feature in the usual order. */
export function rankOf(type: Class | undefined, feature: Feature): number {
  return RANKS.feature + (type?.slotOf(feature) ?? 0);
}
