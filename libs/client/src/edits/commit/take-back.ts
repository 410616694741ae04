/**
 * Takes back some of a transaction's edits and keeps the others (TX-23).
 *
 * Every step either removes a link that the committed state lacks, or puts back one that it has, always at both ends. A
 * step can make others necessary, which are queued. Since each step moves towards the committed state, the queue ends.
 */
import {
  asList,
  changedLinks,
  CONTAINER,
  containerOf,
  diffLists,
  holdsValue,
  indexOfValue,
  linksOf,
  listOf,
  otherEnd,
  recordsMoves,
  sameSlot,
  singleLinkOf,
  singleOf,
  slotIn,
  type Feature,
  type Link,
  type Value,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { PLACEMENT } from "../../objects/conflict-edit.js";
import type { Handle } from "../../objects/handle.js";
import { childrenOf, containersOf } from "../../objects/subtrees.js";
import { singleLink, Writes } from "../../objects/writes.js";
import type { EditableView } from "../state/editable-view.js";

/** One end of a link, with the object that holds it. */
type End = readonly [holder: Handle, link: Link<Handle>];

export function takeBack(view: EditableView, handle: Handle, name: string | undefined): void {
  view.requireWritable();
  if ([...view.objects.touched].some(({ conflicts }) => conflicts)) {
    throw new OrreryError("CONFLICT", "The transaction is in conflict. Resolve that first, or roll back.");
  }
  const { class: type } = handle.read();
  if (name === undefined) return new TakeBack(view).object(handle);
  const feature = type.slots.find((slot) => slot.name === name) ?? type.feature(name);
  if (!feature) throw new OrreryError("INVALID_ARGUMENT", `${type.name} has no feature "${name}".`);
  if (!handle.base) {
    const message = `${handle.toString()} is new, so it has no committed value. Take back the whole object, or edit it.`;
    throw new OrreryError("FAILED_PRECONDITION", message);
  }
  const stored = feature.container ? CONTAINER : (feature.group ?? feature);
  if (type.slots.includes(stored)) new TakeBack(view).features(handle, [stored]);
}

class TakeBack extends Writes {
  private readonly steps: (() => void)[] = [];
  /** The removed objects that come back, and the new ones that go. Their handles learn of that only in `publish`. */
  private readonly returning = new Set<Handle>();
  private readonly leaving = new Set<Handle>();

  constructor(private readonly view: EditableView) {
    super();
  }

  object(handle: Handle): void {
    if (handle.base && !handle.removed) return this.features(handle, handle.base.class.slots);
    this.steps.push(() => (handle.base ? this.undelete(handle) : this.uncreate(handle)));
    this.run();
  }

  features(handle: Handle, features: readonly Feature[]): void {
    for (const feature of features) this.steps.push(() => this.reset(handle, feature));
    this.run();
  }

  private run(): void {
    while (this.steps.length > 0) {
      // The iterator also visits the steps that are queued meanwhile.
      for (const step of this.steps) step();
      this.steps.length = 0;
      // An object may have returned into one of its own contents, which must then return too.
      const cycles = this.placed.filter(isInCycle).flatMap((handle) => [...containersOf(handle)]);
      for (const handle of cycles) this.steps.push(() => this.returnHome(handle));
    }
    this.publish();
  }

  /** Gives a feature of a stored object its committed value. */
  private reset(handle: Handle, feature: Feature): void {
    const { base, draft } = handle;
    const deltas = draft?.deltas().filter((delta) => delta.feature === feature) ?? [];
    if (!base || deltas.length === 0) return;
    // The deltas may share their edits with the draft, so they are read before it changes.
    const removed = changedLinks<Handle>(deltas, "remove");
    for (const link of changedLinks<Handle>(deltas, "insert")) this.drop(handle, link);
    for (const link of removed) this.putBack(handle, link);
    const slot = base.values[base.class.slotOf(feature)];
    if (feature.many) {
      const edits = diffLists(listOf(handle.read(), feature), asList(slot), recordsMoves(feature));
      for (const edit of edits) this.editList(handle, feature, edit);
      this.draftOf(handle).set(feature, slot);
    } else if (!sameSlot(singleOf(handle.read(), feature), slot))
      this.write(handle, feature, slot as Value | undefined);
  }

  /** Removes a link that the transaction has added. A single-valued end then gets its committed value back. */
  private drop(source: Handle, link: Link<Handle>): void {
    if (holdsValue(source.base, link) || !holdsValue(source.read(), link)) return;
    for (const [holder, end] of endsOf(source, link)) {
      this.dropEnd(holder, end);
      if (PLACEMENT.includes(end.feature)) this.steps.push(() => this.returnHome(holder));
      else if (!end.feature.many) this.steps.push(() => this.reset(holder, end.feature));
      else if (!end.reference.many && holder.base) {
        const committed = singleLinkOf<Handle>(holder.base, end.reference);
        if (committed) this.steps.push(() => this.putBack(holder, committed));
      }
    }
  }

  /** Restores a committed link, in the place of any link that a single-valued end holds now. */
  private putBack(source: Handle, link: Link<Handle>): void {
    if (holdsValue(source.read(), link)) return;
    for (const [holder, end] of endsOf(source, link)) {
      const displaced = rivalOf([holder, end]);
      if (displaced) this.drop(holder, displaced);
      if (PLACEMENT.includes(end.feature)) this.steps.push(() => this.returnHome(holder));
    }
    for (const end of endsOf(source, link)) this.putEnd(end);
    for (const party of [source, link.target]) this.steps.push(() => this.undelete(party));
  }

  private returnHome(handle: Handle): void {
    if (!handle.base) return this.uncreate(handle);
    for (const feature of PLACEMENT) this.reset(handle, feature);
  }

  private uncreate(root: Handle): void {
    if (this.leaving.has(root)) return;
    const doomed = contentsOf(root, (child) => !child.base);
    for (const handle of doomed) this.leaving.add(handle);
    for (const source of [...this.view.objects.touched].filter((x) => x.draft && !this.leaving.has(x))) {
      const added = source.base ? changedLinks<Handle>(source.draft?.deltas() ?? [], "insert") : undefined;
      for (const link of added ?? linksOf<Handle>(source.read())) if (doomed.has(link.target)) this.drop(source, link);
    }
    // A folder does not list its nodes, so the loop has not seen that link.
    const folder = singleLink(root, CONTAINER);
    if (folder) this.drop(root, folder);
  }

  /** Restores the removed subtree that an object is in, and the links that went with it. */
  private undelete(handle: Handle): void {
    if (!this.staysRemoved(handle)) return;
    const root = [...handle.lineage()].findLast((each) => this.staysRemoved(each)) as Handle;
    const subtree = contentsOf(root, () => true);
    for (const each of subtree) this.returning.add(each);
    if (!root.parent?.attached) this.returnHome(root);
    this.steps.push(() => this.relink(subtree));
  }

  private relink(subtree: ReadonlySet<Handle>): void {
    for (const source of [...this.view.objects.touched].filter(({ base }) => base)) {
      for (const link of changedLinks<Handle>(source.draft?.deltas() ?? [], "remove")) {
        // Removing an object does not touch its own one-way references, so the program has removed any that it lacks.
        const ends = endsOf(source, link);
        const wentAlong = subtree.has(link.target) || (subtree.has(source) && ends.length > 1);
        const parties = [link.target, ...(ends.length > 1 ? [source] : [])];
        if (!wentAlong || parties.some((party) => this.staysRemoved(party)) || ends.some(isReassigned)) continue;
        for (const end of ends) this.putEnd(end);
      }
    }
  }

  private staysRemoved(handle: Handle): boolean {
    return handle.removed && !this.returning.has(handle);
  }

  /** In a list, the entry goes after the nearest entry that was before it and is still there. */
  private putEnd([holder, end]: End): void {
    const { feature, value } = end;
    if (holdsValue(holder.read(), end)) return;
    if (!feature.many) return this.write(holder, feature, value);
    const list = listOf(holder.read(), feature);
    const committed = listOf(holder.base ?? holder.read(), feature);
    let index = 0;
    for (let earlier = indexOfValue(committed, value) - 1; earlier >= 0 && index === 0; earlier--) {
      index = indexOfValue(list, committed.get(earlier) as Value) + 1;
    }
    this.editList(holder, feature, { kind: "insert", index, values: [value], to: 0 });
  }
}

/** Returns the ends of a link that the view can read. */
function endsOf(source: Handle, link: Link<Handle>): End[] {
  const { target } = link;
  const other = target.loaded && !target.hidden && otherEnd(source, link);
  return [[source, link], ...(other ? [[target, other] as const] : [])];
}

/** Returns the other link that a single-valued end holds now. */
function rivalOf([holder, end]: End): Link<Handle> | undefined {
  if (end.reference.many || holdsValue(holder.read(), end)) return undefined;
  return singleLinkOf<Handle>(holder.read(), end.reference);
}

/** Whether the program has given an end another value, or its holder another place. */
function isReassigned([holder, end]: End): boolean {
  const state = holder.read();
  if (!end.reference.many && !holdsValue(state, end) && (slotIn(state, end.reference) ?? null) !== null) return true;
  const otherPlace = PLACEMENT.includes(end.feature) && PLACEMENT.find((feature) => feature !== end.feature);
  return otherPlace ? !sameSlot(singleOf(state, otherPlace), holder.base && singleOf(holder.base, otherPlace)) : false;
}

function contentsOf(root: Handle, includes: (child: Handle) => boolean): Set<Handle> {
  const found = new Set([root]);
  for (const parent of found)
    for (const child of childrenOf(parent)) if (child.parent === parent && includes(child)) found.add(child);
  return found;
}

function isInCycle(handle: Handle): boolean {
  return [...containersOf(handle)].some(({ current }) => current && containerOf(current) === handle);
}
