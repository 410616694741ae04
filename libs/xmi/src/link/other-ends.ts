/**
 * Completes the opposite ends of references. The repository stores both ends of every containment and two-way
 * reference, but a file may give only one. The missing end is added. If EMF would not have added it, it is also listed
 * in `$unwritten`, so that an export leaves it out again. A reference whose other end is already taken stays a URI.
 *
 * When the files replace stored resources, the files of all other resources count as unchanged, so their references to
 * the replaced objects still hold.
 */
import {
  CONTAINER,
  containerOf,
  Draft,
  Entry,
  ExternalReference,
  indexOfValue,
  linksOf,
  listOf,
  otherEnd,
  RESOURCE,
  sameValue,
  singleOf,
  storedAs,
  UNWRITTEN,
  valueKey,
  type Change,
  type Feature,
  type Link,
  type Revision,
  type State,
  type Value,
} from "@orrery/model";
import { valuesIn, valuesOf } from "../document/feature-values.js";
import type { NewObject } from "../parsed/parsed-file.js";
import { replaceUris } from "./waiting-links.js";
import { WrittenReference } from "../document/written-reference.js";
import type { StoredObjects } from "./stored-objects.js";

interface Noted {
  readonly reference: WrittenReference;
  readonly target: string;
  readonly sameFile: boolean;
}

export class OtherEnds {
  private readonly noted: Noted[] = [];
  /**
   * The references that the files give, by feature, source and target. Most sources have one target, which is stored
   * without a map.
   */
  private readonly written = new Map<Feature, Map<string, Noted | Map<string, Noted>>>();
  /** The repeated references, each with its first occurrence. A list holds a target only once. */
  private readonly repeats: [repeat: WrittenReference, first: WrittenReference][] = [];
  private readonly containers = new Map<string, Entry>();
  private readonly taken = new Set<string>();
  private readonly missing: (Noted & { readonly end: Link })[] = [];
  /** The URIs of stored objects that now have a target, by holder. */
  private readonly arrived = new Map<string, WrittenReference[]>();
  private readonly drafts = new Map<string, Draft>();

  constructor(
    private readonly created: ReadonlyMap<string, NewObject>,
    private readonly stored: StoredObjects,
    /** The stored objects that the files replace. Those that survive are also in `created`. */
    private readonly replaced: ReadonlyMap<string, unknown>,
    private readonly find: (base: string, uri: string) => string | undefined,
  ) {}

  note(reference: WrittenReference, sameFile: boolean): void {
    const { feature, source } = reference;
    if (!feature.containment && !feature.opposite) return;
    const target = reference.target as string;
    const first = this.firstNoted(source, feature, target);
    if (first) {
      this.repeats.push([reference, first.reference]);
      return;
    }
    const noted = { reference, target, sameFile };
    this.noted.push(noted);
    let sources = this.written.get(feature);
    if (!sources) {
      sources = new Map();
      this.written.set(feature, sources);
    }
    const others = sources.get(source);
    if (others instanceof Map) others.set(target, noted);
    else sources.set(source, others ? new Map([others, noted].map((each) => [each.target, each])) : noted);
  }

  /**
   * Records a stored object's URI that points into the files. It is treated as if its own file were imported with them.
   */
  noteArrived(reference: WrittenReference): void {
    this.note(reference, false);
    const references = this.arrived.get(reference.source);
    if (references) references.push(reference);
    else this.arrived.set(reference.source, [reference]);
  }

  /** Finds the missing ends, and clears the target of each reference whose other end is not available. */
  match(): void {
    for (const id of this.replaced.keys()) this.noteOutsideEnds(id);
    for (const noted of this.noted) {
      const { reference, target } = noted;
      const { feature, source } = reference;
      if (feature.container || (!feature.containment && this.isWritten(target, feature.opposite, source))) continue;
      const end = otherEnd(source, { ...storedAs(feature, target), reference: feature, target });
      if (!end) continue;
      if (feature.containment ? this.claimChild(source, feature, target) : this.claimEnd(noted, end))
        this.missing.push({ ...noted, end });
      else reference.target = undefined;
    }
    for (const noted of this.noted) {
      const { reference, target } = noted;
      if (!reference.feature.container) continue;
      this.claimContainer(noted);
      const container = this.containers.get(reference.source);
      if (container?.value !== target || container.feature !== reference.feature.opposite) reference.target = undefined;
    }
    for (const [repeat, first] of this.repeats) repeat.target = first.target;
  }

  /** Adds the missing ends to the new objects, and returns the changes that add them to stored objects. */
  complete(): Change[] {
    for (const [holder, references] of this.arrived) {
      const linked = references.filter(({ target }) => target !== undefined);
      if (linked.length > 0) replaceUris(this.draftOf(holder), linked);
    }
    for (const noted of this.missing) this.addEnd(noted, noted.end);
    const updates: Change[] = [];
    for (const [id, draft] of this.drafts) {
      const object = this.created.get(id);
      if (object) Object.assign(object.values, draft.values);
      else updates.push({ id, kind: "update", class: draft.class, version: 0, deltas: draft.deltas() });
    }
    return updates;
  }

  private stateOf(id: string): State {
    return this.created.get(id) ?? (this.stored.get(id) as State);
  }

  private draftOf(id: string): Draft {
    const draft = this.drafts.get(id) ?? new Draft(this.stateOf(id));
    this.drafts.set(id, draft);
    return draft;
  }

  /** Keeps or removes the two-way links that a replaced object had with objects of other resources. */
  private noteOutsideEnds(id: string): void {
    const before = this.stored.get(id) as Revision;
    for (const link of linksOf(before)) {
      const { target: outsider } = link;
      const end = link.feature === RESOURCE || this.replaced.has(outsider) ? undefined : otherEnd(id, link);
      const state = end && this.stored.get(outsider);
      if (!end || !state || link.reference.containment) continue;
      if (!this.created.has(id)) {
        // An end that the other file writes is kept, so that the repository rejects the import instead of leaving it
        // dangling.
        if (!isExported(state, end.reference, id)) this.removeEnd(outsider, end);
        continue;
      }
      const { reference } = link;
      if (
        reference === CONTAINER ||
        this.isWritten(id, reference, outsider) ||
        !isExported(before, reference, outsider)
      ) {
        const theirs = new WrittenReference("", "", outsider, end.reference, 0, false);
        theirs.target = id;
        this.note(theirs, false);
      }
    }
  }

  private removeEnd(id: string, { feature, value }: Link): void {
    const draft = this.draftOf(id);
    if (!feature.many) return draft.set(feature, null);
    draft.edit(feature, { kind: "remove", index: indexOfValue(listOf(draft, feature), value), values: [value], to: 0 });
  }

  /** Whether the value is an outside object's end of a link that the files have removed. */
  private isGivenUp(holder: string, feature: Feature, value: Value | undefined): boolean {
    const wasReplaced = typeof value === "string" && this.replaced.has(value);
    return wasReplaced && !this.created.has(holder) && !this.isWritten(holder, feature, value);
  }

  private isWritten(source: string, feature: Feature | undefined, target: string): boolean {
    return feature !== undefined && this.firstNoted(source, feature, target) !== undefined;
  }

  private firstNoted(source: string, feature: Feature, target: string): Noted | undefined {
    const noted = this.written.get(feature)?.get(source);
    if (noted instanceof Map) return noted.get(target);
    return noted?.target === target ? noted : undefined;
  }

  /**
   * Links an object to a stored container, which is allowed only if that container already lists the object by its URI.
   */
  private claimContainer(noted: Noted): void {
    const { feature, source } = noted.reference;
    const containment = feature.opposite as Feature;
    const { target } = noted;
    if (!valuesOf(this.stateOf(target), containment).some((value) => this.leadsBack(value, noted))) return;
    if (!this.claimChild(target, containment, source)) return;
    const child = this.created.get(source) as NewObject;
    child.values[child.class.slotOf(CONTAINER)] = this.containers.get(source);
    this.missing.push({ ...noted, end: { ...storedAs(containment, source), reference: containment, target: source } });
  }

  private claimChild(source: string, feature: Feature, target: string): boolean {
    const parentOf = (id: string): string | undefined => {
      const stated = containerOf(this.stateOf(id)) as string | undefined;
      return (
        (this.containers.get(id)?.value as string | undefined) ??
        (this.isGivenUp(id, CONTAINER, stated) ? undefined : stated)
      );
    };
    if (singleOf(this.stateOf(target), RESOURCE) === undefined || parentOf(target) !== undefined) return false;
    for (let at: string | undefined = source; at !== undefined; at = parentOf(at)) if (at === target) return false;
    this.containers.set(target, new Entry(feature, source));
    return true;
  }

  private claimEnd(noted: Noted, end: Link): boolean {
    const state = this.stateOf(noted.target);
    if (state.class.slotOf(end.feature) < 0) return false;
    if (end.reference.many) return true;
    const key = `${noted.target} ${end.reference.number}`;
    const held = valuesOf(state, end.reference)[0] ?? null;
    const free = held === null || this.leadsBack(held, noted) || this.isGivenUp(noted.target, end.reference, held);
    if (this.taken.has(key) || !free) return false;
    this.taken.add(key);
    return true;
  }

  /** Whether a value is a URI, left over from an earlier import, for the object that now refers to its holder. */
  private leadsBack(value: Value, { reference, target }: Noted): boolean {
    return (
      value instanceof ExternalReference &&
      !this.created.has(target) &&
      this.find(reference.targetPath, value.uri) === reference.source
    );
  }

  private addEnd(noted: Noted, end: Link): void {
    const { target, sameFile } = noted;
    const { feature, source, bare } = noted.reference;
    const draft = this.draftOf(target);
    if (end.feature === CONTAINER && !this.created.has(target) && sameValue(singleOf(draft, CONTAINER), end.value))
      return;
    const other = feature.opposite;
    const holder = other && (other.group ?? other);
    const index =
      holder && !this.created.has(target)
        ? valuesIn(draft.values[draft.class.slotOf(holder)]).findIndex((value) =>
            this.leadsBack(value instanceof Entry && value.feature === other ? value.value : value, noted),
          )
        : -1;

    if (end.feature === CONTAINER && holder && index >= 0) draft.set(holder, undefined);
    if (!end.feature.many) draft.set(end.feature, end.value);
    else if (index < 0) append(draft, end.feature, end.value);
    else {
      draft.edit(end.feature, {
        kind: "remove",
        index,
        values: listOf(draft, end.feature).slice(index, index + 1),
        to: 0,
      });
      draft.edit(end.feature, { kind: "insert", index, values: [end.value], to: 0 });
    }

    if (!other || index >= 0 || this.isWritten(target, other, source) || holder?.descriptor.transient) return;
    // Within a file, EMF adds the other end itself, except that it trusts a list over its single-valued opposite.
    if (!sameFile || (bare && !feature.many && other.many)) append(draft, UNWRITTEN, new Entry(other, source));
  }
}

function append(draft: Draft, feature: Feature, value: Value): void {
  draft.edit(feature, { kind: "insert", index: listOf(draft, feature).length, values: [value], to: 0 });
}

const unwrittenEnds = new WeakMap<State, ReadonlySet<unknown>>();

/** Whether the file of a stored object writes this end. */
function isExported(state: State, feature: Feature, target: string): boolean {
  let ends = unwrittenEnds.get(state);
  if (!ends) {
    ends = new Set(listOf(state, UNWRITTEN).toArray().map(valueKey));
    unwrittenEnds.set(state, ends);
  }
  return !(feature.group ?? feature).descriptor.transient && !ends.has(valueKey(new Entry(feature, target)));
}
