import type { Class, Feature } from "@orrery/model";
import type { OpenObject } from "../file-builder.js";
import { MARKUP } from "../layout/aspects.js";
import { RANKS } from "../layout/order.js";
import type { Subject } from "../layout/votes.js";
import type { Content } from "../mapping/xml-mapping.js";
import type { Scope } from "../namespaces.js";

/** A comment or processing instruction, with the white space before it. */
export interface Remark {
  readonly text: string;
  readonly lead: string;
}

/** An open element that has elements in it: an object's, or `xmi:XMI`. It keeps track of their order. */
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
    readonly scope: Scope,
    readonly depth: number,
    /** Undefined: it has elements only. */
    readonly content?: Content,
  ) {}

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
