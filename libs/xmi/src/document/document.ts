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

/** It must know the objects of the resource, and need not know any other. */
type StateLookup<T> = (object: T) => State | undefined;

/** An id that cannot be taken for a path, a URI, a type name or several ids. */
const PLAIN_ID = /^[^\s#:/][^\s#:]*(?<!\?)$/;

/** How a fragment departs from the canonical one. */
export interface FragmentStyle {
  /** It is a `path` although the object has an id, or a path of `position`s, without names and keys. */
  readonly form?: string;
  /** Features have the names that their dialect gives them, as they do in the tool's generated code. */
  readonly renamed?: boolean;
  /** It follows a `#`, so nothing could take an id with a colon for the name of a type. */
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

/** The objects of one resource, addressed by fragments as EMF does it. Its indexes are built on first use. */
export class Document<T extends string | ObjectHandle = string> {
  private walked: Tree<T> | undefined;
  private readonly idAttributes = new Map<Class, Feature | undefined>();
  private readonly byName = new Map<T, Map<string | undefined, T[]>>();
  private readonly byKeys = new Map<T, Map<string, Map<string, T>>>();
  /** For each way of writing them. */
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

  /** What EMF would write, unless that would lead to another object: then the position is used. */
  fragmentOf(object: T, style: FragmentStyle = {}): string {
    const id = style.form === "path" || style.form === "position" ? undefined : this.idOf(object, style.afterHash);
    return id !== undefined && this.isOnlyHolder(object, id) ? id : this.pathOf(object, style);
  }

  /** Its `xmi:id` or ID attribute, if a fragment can be that. */
  idOf(object: T, afterHash = false): string | undefined {
    const state = this.stateOf(object);
    const id = (singleOf(state, XMI_ID) as string | undefined) ?? this.attributeId(state);
    return id !== undefined && PLAIN_ID.test(afterHash ? id.replaceAll(":", "_") : id) ? id : undefined;
  }

  get hasSharedIds(): boolean {
    return this.tree.sharedIds.size > 0;
  }

  /** Undefined unless several objects have the id. */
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
      if (other !== undefined && !tree.sharedIds.get(id)?.push(object)) tree.sharedIds.set(id, [other, object]);
      ids.set(id, object);
    };
    const stack = this.roots.toReversed();
    for (let parent = stack.pop(); parent !== undefined; parent = stack.pop()) {
      const state = this.stateOf(parent);
      note(tree.xmiIds, singleOf(state, XMI_ID) as string | undefined, parent);
      note(tree.attributeIds, this.attributeId(state), parent);
      for (const { object, feature, index } of childrenOf<T>(state).reverse()) {
        const child = this.lookUp(object);
        // One that is not at hand is in another resource too.
        if (!child || singleOf(child, RESOURCE) !== undefined) continue;
        tree.places.set(object, { object, feature, index, parent });
        stack.push(object);
      }
    }
    return (this.walked = tree);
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
    const value = item instanceof Entry ? (item.feature.kind === "reference" ? item.value : null) : item;
    return isObject(value) && this.lookUp(value as T) ? (value as T) : undefined;
  }

  private named(parent: T, name: string): T[] {
    let index = this.byName.get(parent);
    if (!index) {
      this.byName.set(parent, (index = new Map<string | undefined, T[]>()));
      for (const { object } of childrenOf<T>(this.stateOf(parent))) {
        const child = this.lookUp(object);
        const segment = child && (nameSegment(child) ?? this.borrowedName(child));
        if (!index.get(segment)?.push(object)) index.set(segment, [object]);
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
      path += `/${(!byPosition && this.tellingSegmentOf(place, name)) || position}`;
      paths.set(place.object, path);
    }
    return path;
  }

  /** Its name or its keys, if it has any that lead to it. */
  private tellingSegmentOf({ object, parent, feature }: Place<T>, featureName: string): string | undefined {
    const state = this.stateOf(object);
    const name = isModelElement(this.stateOf(parent).class) ? nameSegment(state) : this.borrowedName(state);
    const { keys } = feature.descriptor;
    let telling: string | undefined;
    if (name) {
      const count = this.named(parent, name).indexOf(object);
      telling = count > 0 ? `${name}.${count}` : name;
    } else if (feature.many && keys.length > 0) telling = `@${featureName}[${keyPredicate(state, keys)}]`;
    return telling && this.step(parent, telling) === object ? telling : undefined;
  }

  /** A dialect can name an object after the one that it refers to, as the parts of a .genmodel are. */
  private borrowedName(state: State): string | undefined {
    const reference = namingReferenceOf(state.class);
    const value = reference && singleOf(state, reference);
    const target = value instanceof WrittenReference ? (value.target ?? value) : value;
    if (target instanceof ExternalReference) return /#\/.*\/([^/@]+?)(?:\.\d+)?$/.exec(target.uri)?.[1];
    const named = isObject(target) ? this.lookUp(target as T) : undefined;
    return named && nameSegment(named);
  }
}
