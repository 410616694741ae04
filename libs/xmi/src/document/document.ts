import {
  dialectEntryOf,
  Entry,
  ExternalReference,
  formatValue,
  isObject,
  RESOURCE,
  Sequence,
  singleOf,
  XMI_ID,
  type Class,
  type Feature,
  type ObjectHandle,
  type State,
} from "@orrery/model";
import { childrenOf, valuesOf, type Child } from "./feature-values.js";
import {
  isModelElement,
  keyPredicate,
  nameSegment,
  namingReferenceOf,
  readNameSegment,
  readPredicate,
} from "./segments.js";
import { decodeEscapes } from "../syntax/uri.js";
import { WrittenReference } from "./written-reference.js";

/** Returns an object's state. It must know the objects of the resource, but need not know any others. */
type StateLookup<T> = (object: T) => State | undefined;

/** Matches an id that cannot be mistaken for a path, a URI, a type name or a list of ids. */
const PLAIN_ID = /^[^\s#:/][^\s#:]*(?<!\?)$/;

/** How a fragment differs from the canonical one. */
export interface FragmentStyle {
  /**
   * With `path`, the fragment is a path even if the object has an id. With `position`, the path uses no names or keys.
   */
  readonly form?: string;
  /** Whether features have the names that their dialect gives them, as they do in the tool's generated code. */
  readonly renamed?: boolean;
  /** Whether the fragment follows a `#`. An id with a colon then cannot be mistaken for a type name. */
  readonly afterHash?: boolean;
}

type Place<T> = Child<T> & { readonly parent: T };

interface Tree<T> {
  readonly places: Map<T, Place<T>>;
  /** The ids that several objects have, with those objects. */
  readonly sharedIds: Map<string, T[]>;
  readonly xmiIds: Map<string, T>;
  readonly attributeIds: Map<string, T>;
}

/** The objects of one resource, addressed by URI fragments as in EMF. Its indexes are built on first use. */
export class Document<T extends string | ObjectHandle = string> {
  private walked: Tree<T> | undefined;
  private readonly idAttributes = new Map<Class, Feature | undefined>();
  private readonly byName = new Map<T, Map<string | undefined, T[]>>();
  private readonly byKeys = new Map<T, Map<string, Map<string, T>>>();
  /** The cached paths of objects, with one map for each style of path. */
  private readonly paths: Map<T, string>[] = [];

  constructor(
    readonly path: string,
    readonly roots: readonly T[],
    private readonly lookUp: StateLookup<T>,
  ) {}

  readonly stateOf = (object: T): State => this.lookUp(object) as State;

  get objects(): T[] {
    return [...this.roots, ...this.tree.places.keys()];
  }

  find(fragment: string): T | undefined {
    if (!fragment.startsWith("/")) {
      const id = fragment.endsWith("?") ? fragment.replace(/\?[^?]*\?$/, "") : fragment;
      return this.withId(id) ?? this.withId(decodeEscapes(id));
    }
    const segments = fragment.split("/");
    let object = this.roots[Number(segments[1])];
    for (let i = 2; i < segments.length && object !== undefined; i++) object = this.step(object, segments[i] as string);
    return object;
  }

  /**
   * Returns the fragment that EMF would write. If that would lead to another object, it returns the object's position.
   */
  fragmentOf(object: T, style: FragmentStyle = {}): string {
    const id = style.form === "path" || style.form === "position" ? undefined : this.idOf(object, style.afterHash);
    return id !== undefined && this.isOnlyHolder(object, id) ? id : this.pathOf(object, style);
  }

  /** Returns the object's `xmi:id` or ID attribute, if that is usable as a fragment. */
  idOf(object: T, afterHash = false): string | undefined {
    const state = this.stateOf(object);
    const id = (singleOf(state, XMI_ID) as string | undefined) ?? this.attributeId(state);
    return id !== undefined && PLAIN_ID.test(afterHash ? id.replaceAll(":", "_") : id) ? id : undefined;
  }

  get hasSharedIds(): boolean {
    return this.tree.sharedIds.size > 0;
  }

  /** Returns the objects that share an id, or undefined if at most one object has it. */
  holdersOf(id: string): readonly T[] | undefined {
    return id.startsWith("/") ? undefined : this.tree.sharedIds.get(id);
  }

  private isOnlyHolder(object: T, id: string): boolean {
    return this.withId(id) === object && !this.tree.sharedIds.has(id);
  }

  private withId(id: string): T | undefined {
    return this.tree.xmiIds.get(id) ?? this.tree.attributeIds.get(id);
  }

  private attributeId(state: State): string | undefined {
    if (!this.idAttributes.has(state.class)) this.idAttributes.set(state.class, state.class.idAttribute);
    const feature = this.idAttributes.get(state.class);
    const value = feature && !feature.many && !feature.descriptor.transient ? singleOf(state, feature) : undefined;
    return feature?.dataType && value !== undefined && value !== null
      ? formatValue(feature.dataType, value)
      : undefined;
  }

  private get tree(): Tree<T> {
    if (this.walked) return this.walked;
    const tree: Tree<T> = { places: new Map(), xmiIds: new Map(), attributeIds: new Map(), sharedIds: new Map() };
    const note = (ids: Map<string, T>, id: string | undefined, object: T): void => {
      if (id === undefined) return;
      const other = ids.get(id);
      if (other !== undefined) {
        const holders = tree.sharedIds.get(id) ?? [other];
        holders.push(object);
        tree.sharedIds.set(id, holders);
      }
      ids.set(id, object);
    };
    const stack = this.roots.toReversed();
    for (let parent = stack.pop(); parent !== undefined; parent = stack.pop()) {
      const state = this.stateOf(parent);
      note(tree.xmiIds, singleOf(state, XMI_ID) as string | undefined, parent);
      note(tree.attributeIds, this.attributeId(state), parent);
      for (const { object, feature, index } of childrenOf<T>(state).reverse()) {
        const child = this.lookUp(object);
        // A child that is not loaded must be in another resource, so it is skipped too.
        if (!child || singleOf(child, RESOURCE) !== undefined) continue;
        tree.places.set(object, { object, feature, index, parent });
        stack.push(object);
      }
    }
    this.walked = tree;
    return this.walked;
  }

  private step(parent: T, segment: string): T | undefined {
    if (!segment.startsWith("@")) {
      const { name, count } = readNameSegment(segment);
      return this.named(parent, name)[count];
    }
    const state = this.stateOf(parent);
    const [, name = "", index = "0", written] = /^@(.*?)(?:\.(\d+)|\[(.*)\])?$/s.exec(segment) ?? [];
    const feature =
      state.class.feature(name) ?? state.class.features.find((other) => dialectEntryOf(other)?.xmlName === name);
    if (feature?.kind !== "reference" && feature?.kind !== "entry") return undefined;
    if (written !== undefined) {
      const { keys, predicate } = readPredicate(written);
      return this.keyed(parent, feature, keys).get(predicate);
    }
    const slot = state.values[state.class.slotOf(feature)];
    const item = slot instanceof Sequence ? slot.get(Number(index)) : valuesOf(state, feature)[Number(index)];
    if (item instanceof Entry && item.feature.kind !== "reference") return undefined;
    const value = item instanceof Entry ? item.value : item;
    return isObject(value) && this.lookUp(value as T) ? (value as T) : undefined;
  }

  private named(parent: T, name: string): T[] {
    let index = this.byName.get(parent);
    if (!index) {
      index = new Map();
      this.byName.set(parent, index);
      for (const { object } of childrenOf<T>(this.stateOf(parent))) {
        const child = this.lookUp(object);
        const segment = child && (nameSegment(child) ?? this.borrowedName(child));
        const namesakes = index.get(segment);
        if (namesakes) namesakes.push(object);
        else index.set(segment, [object]);
      }
    }
    return index.get(name) ?? [];
  }

  private keyed(parent: T, feature: Feature, keys: readonly string[]): Map<string, T> {
    const indexes = this.byKeys.get(parent) ?? new Map<string, Map<string, T>>();
    const name = `${feature.name} ${keys.join()}`;
    let index = indexes.get(name);
    if (!index) {
      const members =
        feature.kind === "reference" ? (valuesOf(this.stateOf(parent), feature).filter(isObject) as T[]) : [];
      const known = members.filter((member) => this.lookUp(member));
      index = new Map(known.reverse().map((member) => [keyPredicate(this.stateOf(member), keys), member]));
      this.byKeys.set(parent, indexes.set(name, index));
    }
    return index;
  }

  private pathOf(object: T, { form, renamed = false }: FragmentStyle): string {
    const byPosition = form === "position";
    const way = Number(byPosition) + 2 * Number(renamed);
    this.paths[way] ??= new Map(this.roots.map((root, index) => [root, this.roots.length > 1 ? `/${index}` : "/"]));
    const paths = this.paths[way];
    const below: Place<T>[] = [];
    let at = object;
    while (!paths.has(at)) {
      const place = this.tree.places.get(at) as Place<T>;
      below.push(place);
      at = place.parent;
    }
    let path = paths.get(at) as string;
    for (const place of below.reverse()) {
      const { feature, index } = place;
      const name = (renamed && dialectEntryOf(feature)?.xmlName) || feature.name;
      const position = feature.many ? `@${name}.${index}` : `@${name}`;
      path += `/${(!byPosition && this.identifyingSegmentOf(place, name)) || position}`;
      paths.set(place.object, path);
    }
    return path;
  }

  /**
   * Returns a path segment that identifies a child by its name or its keys, or undefined if none leads to that child.
   */
  private identifyingSegmentOf({ object, parent, feature }: Place<T>, featureName: string): string | undefined {
    const state = this.stateOf(object);
    const name = isModelElement(this.stateOf(parent).class) ? nameSegment(state) : this.borrowedName(state);
    const { keys } = feature.descriptor;
    let segment: string | undefined;
    if (name) {
      const count = this.named(parent, name).indexOf(object);
      segment = count > 0 ? `${name}.${count}` : name;
    } else if (feature.many && keys.length > 0) segment = `@${featureName}[${keyPredicate(state, keys)}]`;
    return segment && this.step(parent, segment) === object ? segment : undefined;
  }

  /**
   * Returns the name that an object takes from an object that it refers to. A dialect can ask for this, as for the
   * objects of a .genmodel.
   */
  private borrowedName(state: State): string | undefined {
    const reference = namingReferenceOf(state.class);
    const value = reference && singleOf(state, reference);
    const target = value instanceof WrittenReference ? (value.target ?? value) : value;
    if (target instanceof ExternalReference) return /#\/.*\/([^/@]+?)(?:\.\d+)?$/.exec(target.uri)?.[1];
    const named = isObject(target) ? this.lookUp(target as T) : undefined;
    return named && nameSegment(named);
  }
}
