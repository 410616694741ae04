import type { Class, Feature } from "@orrery/model";
import type { OpenObject } from "../parsed/file-builder.js";
import { MARKUP } from "../layout/aspects.js";
import { RANKS } from "../layout/order.js";
import { OUTERMOST, type Subject } from "../layout/votes.js";
import type { Content } from "../mapping/xml-mapping.js";
import { OUTERMOST_SCOPE, type Scope } from "../syntax/namespaces.js";
import type { Tag } from "./tags.js";
import type { Span } from "./xml-events.js";

/** An open element that has no objects in it. */
export interface Leaf {
  /** Of a value, as far as it has been read. Undefined: the content is passed over. */
  text: string | undefined;
  /** `inner` is the source text between its tags. */
  close(inner: string, end: Span): void;
}

/** A comment or processing instruction, with the white space before it. */
export interface Remark {
  readonly text: string;
  readonly lead: string;
}

/** An open element that has elements in it: an object's, a wrapper, or `xmi:XMI`. It keeps track of their order. */
export class Parent {
  /** Those since the last element. They belong to the next one, if that is an object. */
  readonly remarks: Remark[] = [];
  /** For each child, the name of the stored feature that it is a value of. */
  readonly names: string[] = [];
  usualOrder = true;
  /** Of simple content. */
  text = "";
  /** Whether the feature that stands for its mixed text has a value. */
  hasText = false;
  private lastRank = 0;
  private counts: Map<string, number> | undefined;

  constructor(
    /** Undefined: it is `xmi:XMI`. */
    readonly open: OpenObject | undefined,
    readonly subject: Subject,
    /** Undefined: it is a document root, which has no element. */
    readonly tag: Tag | undefined,
    /** Undefined: it has elements only. */
    readonly content?: Content,
    /** Of a wrapper: the feature whose values it has, and the element of their owner. */
    readonly wrapped?: Feature,
    readonly outer?: Parent,
  ) {}

  get scope(): Scope {
    return this.tag?.scope ?? OUTERMOST_SCOPE;
  }

  get depth(): number {
    return this.tag?.depth ?? -1;
  }

  /** The subject that its children are parts of. */
  get owner(): Subject {
    return this.open?.object.mark ?? OUTERMOST;
  }

  /** Notes a child, and gives its index among those of its name. Without a feature it is markup. */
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

/** The place of a stored feature in the usual order. */
export function rankOf(type: Class | undefined, feature: Feature): number {
  return RANKS.feature + (type?.slotOf(feature) ?? 0);
}
