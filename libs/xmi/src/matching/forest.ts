/**
 * Represents the objects of some files as a graph, with signatures that depend only on the files' content and never on
 * object ids.
 */
import {
  CONTENTS,
  emptySlots,
  Entry,
  ExternalReference,
  formatValue,
  RESOURCE_CLASS,
  singleOf,
  XMI_ID,
  type Class,
  type Feature,
  type State,
  type Value,
} from "@orrery/model";
import type { Document } from "../document/document.js";
import { valuesOf } from "../document/feature-values.js";
import { Targets } from "../document/targets.js";
import { WrittenReference } from "../document/written-reference.js";
import { writtenValues } from "../document/written-values.js";
import { add, hashText, mix } from "./hash.js";

/** The attributes that name their object if the metamodel declares no ID and no keys. */
const NAMING = [/^name$/i, /^title$/i, /^key$/i, /^id$/i, /^label$/i];

export interface Edge {
  /** Identifies the reference and its direction. */
  readonly label: number;
  /** The node at the other end, or a hash for a target outside the files. */
  readonly other: Node | number;
}

export class Node {
  readonly children: Node[] = [];
  readonly edges: Edge[] = [];
  /** A hash for each attribute that is set. */
  readonly attributes: number[] = [];
  /** The hashes of the attributes that are not part of the node's name. */
  readonly values: number[] = [];
  /** The features that name the node: its keys, its ID or its name. */
  naming: readonly Feature[] = [];
  /** A hash of the values of the `naming` features. */
  name: number | undefined;
  /** A hash of the node's class, its `values` and its children's `body`. Renaming does not change it. */
  body = 0;
  /** A hash of the node's class and attributes. */
  own = 0;
  /** A hash of `own` and of the children's `deep`. */
  deep = 0;
  /** A hash like `deep` that also covers what each of those objects is linked to. */
  exact = 0;
  /** The same object on the other side. */
  partner: Node | undefined;
  /** A number that only this node and its partner have. */
  pair = 0;

  constructor(
    readonly id: string,
    readonly state: State,
    readonly path: string,
    readonly parent: Node | undefined,
    /** The containment or feature map that holds the node. */
    readonly feature: Feature,
  ) {}

  get xmiId(): string | undefined {
    return singleOf(this.state, XMI_ID) as string | undefined;
  }

  get hasContent(): boolean {
    return this.values.length > 0 || this.children.length > 0;
  }

  /** A hash of the node's name without its numbers, or undefined if the name has no numbers. */
  get stem(): number | undefined {
    const text = this.naming
      .flatMap((feature) => valuesOf(this.state, feature).map((value) => textOf(feature, value)))
      .join();
    return /\d/.test(text) ? hashText(text.replace(/\d+/g, "0")) : undefined;
  }

  /** The hash by which neighbours identify this node until it is paired. */
  get look(): number {
    return this.name ?? this.deep;
  }
}

export class Forest {
  /** A node for each file, which is the parent of its roots. */
  readonly files: Node[] = [];
  /** The nodes of all objects, each before its children. */
  readonly objects: Node[] = [];
  private readonly references: [source: Node, feature: Feature, value: Value][] = [];
  private readonly naming = new Map<Class, readonly Feature[]>();

  constructor(documents: readonly Document[]) {
    for (const document of documents) this.addDocument(document);
    this.link();
    const upwards = this.objects.toReversed();
    for (const node of upwards) {
      node.deep = node.children.reduce((hash, { deep }) => mix(hash, deep), node.own);
      // A child that has nothing but a name counts as content of its parent.
      node.body = node.children.reduce(
        (hash, child) => mix(hash, child.hasContent ? child.body : child.own),
        node.values.reduce(mix, node.state.class.number),
      );
    }
    for (const node of upwards) {
      const linked = mix(
        node.own,
        sumOfEdges(node, ({ look }) => look),
      );
      node.exact = node.children.reduce((hash, { exact }) => mix(hash, exact), linked);
    }
  }

  private addDocument(document: Document): void {
    const { path, roots, stateOf } = document;
    const targets = new Targets(document, () => document);
    const file = new Node("", { class: RESOURCE_CLASS, values: emptySlots(RESOURCE_CLASS) }, path, undefined, CONTENTS);
    this.files.push(file);
    const addNode = (id: string, parent: Node, feature: Feature): void => {
      const node = new Node(id, stateOf(id), path, parent, feature);
      parent.children.push(node);
      this.objects.push(node);
    };
    let next = this.objects.length;
    for (const root of roots) addNode(root, file, CONTENTS);
    // The list grows during this loop, as each node's children are added.
    for (; next < this.objects.length; next++) {
      const node = this.objects[next] as Node;
      node.naming = this.namingOf(node);
      for (const [feature, values] of writtenValues(node.state)) {
        let hash = feature.number;
        for (const item of values) {
          const { feature: member, value } = item instanceof Entry ? item : { feature, value: item };
          if (member.dataType) hash = mix(mix(hash, member.number), hashValue(member, value));
          else if (targets.nested(member, value)) addNode(value as string, node, feature);
          else if (value !== null) this.references.push([node, member, value]);
        }
        if (hash === feature.number) continue;
        node.attributes.push(hash);
        if (!node.naming.includes(feature)) node.values.push(hash);
      }
      node.own = node.attributes.reduce(mix, node.state.class.number);
      node.name = nameOf(node);
    }
  }

  /** Adds the edges. A two-way reference counts once, whichever of its ends the files give. */
  private link(): void {
    const byId = new Map(this.objects.map((node) => [node.id, node]));
    const seen = new Set<string>();
    for (const [source, { number, opposite }, value] of this.references) {
      const target = value instanceof WrittenReference ? (value.target ?? value) : value;
      const text = target instanceof ExternalReference ? target.uri : (target as string);
      const other = byId.get(text);
      if (opposite && other) {
        if (seen.has(`${opposite.number} ${other.id} ${source.id}`)) continue;
        seen.add(`${number} ${source.id} ${other.id}`);
      }
      source.edges.push({ label: number, other: other ?? hashText(text) });
      other?.edges.push({ label: opposite?.number ?? -number, other: source });
    }
  }

  private namingOf({ state, feature: containment }: Node): Feature[] {
    const keys = containment.descriptor.keys.flatMap((key) => state.class.feature(key) ?? []);
    if (keys.length > 0) return keys.filter(({ dataType }) => dataType);
    const attribute = this.namingAttributes(state.class).find((feature) => singleOf(state, feature) !== undefined);
    return attribute ? [attribute] : [];
  }

  private namingAttributes(type: Class): readonly Feature[] {
    let features = this.naming.get(type);
    if (!features) {
      const singles = type.slots.filter(({ dataType, many }) => dataType && !many);
      const named = NAMING.flatMap((pattern) => singles.filter(({ name }) => pattern.test(name)));
      features = [...singles.filter(({ descriptor }) => descriptor.id), ...named];
      this.naming.set(type, features);
    }
    return features;
  }
}

/** Returns a hash of a node's edges that does not depend on their order. */
export function sumOfEdges({ edges }: Node, hashOf: (node: Node) => number): number {
  let sum = 0;
  for (const { label, other } of edges) sum = add(sum, mix(label, typeof other === "number" ? other : hashOf(other)));
  return sum;
}

function nameOf({ state, naming }: Node): number | undefined {
  if (naming.length === 0) return undefined;
  const hashOf = (feature: Feature): number =>
    valuesOf(state, feature).reduce<number>((hash, value) => mix(hash, hashValue(feature, value)), state.class.number);
  return naming.map(hashOf).reduce(mix);
}

function hashValue(feature: Feature, value: Value): number {
  return value === null ? -1 : hashText(textOf(feature, value));
}

function textOf({ dataType }: Feature, value: Value): string {
  return dataType && value !== null ? formatValue(dataType, value) : "";
}
