import {
  boundOf,
  CONTAINER,
  containerOf,
  CONTENTS,
  describeValue,
  hasRoomFor,
  holdsValue,
  isUniqueIn,
  linkOf,
  listOf,
  memberOf,
  otherEnd,
  overfilled,
  RESOURCE,
  RESOURCE_CLASS,
  sameValue,
  Sequence,
  singleLinkOf,
  singleOf,
  Tally,
  valueKey,
  type Entry,
  type Feature,
  type Link,
  type State,
  type Value,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { Handle } from "./handle.js";
import { containersOf } from "./subtrees.js";
import { singleLink, Writes } from "./writes.js";

/** Returns an object's state, or throws the reason why the object cannot be edited now. */
export function requireWritable(handle: Handle): State {
  const state = handle.read();
  handle.view?.requireWritable();
  if (handle.base?.access) throw handle.denied("change");
  return state;
}

/** The edits that the running `atomically` block has made. They are written, but not published yet. */
let batch: Edit[] | undefined;

/** Runs a block of edits. If the block throws, all of its edits are undone. */
export function atomically(block: () => void): void {
  const edits: Edit[] = [];
  batch = edits;
  try {
    block();
    if (edits.length > 1 && new Set(edits.flatMap(({ views }) => views)).size > 1) {
      throw refusal("These objects belong to different views. Get one view's own instances with getObject().");
    }
  } catch (error) {
    for (const edit of edits.reverse()) edit.undo();
    throw error;
  } finally {
    batch = undefined;
  }
  for (const edit of edits) edit.publish();
}

/**
 * One edit of a stored feature, with all of its consequences: the other end of a reference changes, an object leaves
 * its old container, and subtrees are attached or removed. Everything is checked before anything is written, so a
 * rejected edit changes nothing. Listeners are called only once the edit is complete.
 */
export class Edit extends Writes {
  /** The objects that lose their old container or resource by this edit, each with the link to it. */
  private leaving: [Handle, Link<Handle>][] = [];

  set(source: Handle, feature: Feature, value: Value | undefined): void {
    const before = singleOf(requireWritable(source), feature);
    if (sameValue(before, value)) return;
    const lost = linksTo(feature, [before]);
    const gained = linksTo(feature, [value]);
    this.prepare(source, lost, gained);
    this.write(source, feature, value);
    this.finish(source, lost, gained);
  }

  splice(source: Handle, feature: Feature, index: number, count: number, given: readonly Value[]): void {
    const state = requireWritable(source);
    const list = listOf(state, feature);
    // Assigning a whole list changes only the stretch that differs.
    let start = 0;
    let end = given.length;
    while (count > 0 && start < end && sameValue(list.get(index), given[start])) {
      start++;
      index++;
      count--;
    }
    while (count > 0 && start < end && sameValue(list.get(index + count - 1), given[end - 1])) {
      end--;
      count--;
    }
    const removed = list.slice(index, index + count);
    const values = given.slice(start, end);
    const oldKeys = new Set(removed.map(valueKey));
    const newKeys = new Set(values.map(valueKey));
    const added = values.filter((value) => !oldKeys.has(valueKey(value)));

    const available = new Tally(removed);
    const extra = values.filter((value) => !available.take(value));
    const seen = new Set(oldKeys);
    const isRepeat = (value: Value): boolean => {
      const key = valueKey(value);
      if (seen.has(key)) return true;
      seen.add(key);
      return holds(source, feature, value);
    };
    const twice = extra.find((value) => isUniqueIn(feature, value) && isRepeat(value));
    const hasBoundedMember = extra.some((value) => boundOf(memberOf(feature, value) ?? feature) < Infinity);
    if (hasBoundedMember || boundOf(feature) < Infinity)
      refuseOverfull(state, feature, list.splice(index, count, values));
    if (twice !== undefined) {
      const member = memberOf(feature, twice);
      const shown = member ? describeValue(member, (twice as Entry).value) : describeValue(feature, twice);
      throw refusal(`${state.class.name}.${(member ?? feature).name} already has ${shown}. Use move().`);
    }
    const lost = linksTo(
      feature,
      removed.filter((value) => !newKeys.has(valueKey(value))),
    );
    const gained = linksTo(feature, added);
    this.prepare(source, lost, gained);

    if (count > 0) this.editList(source, feature, { kind: "remove", index, values: removed, to: 0 });
    if (values.length > 0) this.editList(source, feature, { kind: "insert", index, values, to: 0 });
    else if (list.length === 0) this.draftOf(source).set(feature, Sequence.EMPTY);
    this.finish(source, lost, gained);
  }

  move(source: Handle, feature: Feature, index: number, to: number): void {
    const values = listOf(requireWritable(source), feature).slice(index, index + 1);
    if (index !== to) this.editList(source, feature, { kind: "move", index, values, to });
    this.finish(source, [], []);
  }

  unsetList(source: Handle, feature: Feature): void {
    const values = listOf(requireWritable(source), feature).toArray();
    const lost = linksTo(feature, values);
    this.prepare(source, lost, []);
    if (values.length > 0) this.editList(source, feature, { kind: "remove", index: 0, values, to: 0 });
    this.draftOf(source).set(feature, undefined);
    this.finish(source, lost, []);
  }

  private prepare(source: Handle, lost: readonly Link<Handle>[], gained: readonly Link<Handle>[]): void {
    check(source, lost, gained);
    this.leaving = [];
    for (const link of gained) {
      const left = placeLeft(source, link);
      if (left) this.leaving.push(left);
    }
  }

  private finish(source: Handle, lost: readonly Link<Handle>[], gained: readonly Link<Handle>[]): void {
    for (const link of lost) this.dropOtherEnd(source, link);
    for (const link of gained) this.addOtherEnd(source, link);
    for (const [child, link] of this.leaving) {
      this.write(child, link.feature, undefined);
      this.dropOtherEnd(child, link);
    }
    if (batch) batch.push(this);
    else this.publish();
  }

  private addOtherEnd(source: Handle, link: Link<Handle>): void {
    const end = otherEnd(source, link);
    const { target } = link;
    if (!end || (target === source && holds(target, end.feature, end.value))) return;
    const displaced = displacedBy(target, end);
    if (displaced) this.dropOtherEnd(target, displaced);
    if (!end.feature.many) return this.write(target, end.feature, end.value);
    if (displaced) this.dropEnd(target, displaced);
    const index = listOf(target.read(), end.feature).length;
    this.editList(target, end.feature, { kind: "insert", index, values: [end.value], to: 0 });
  }

  private dropOtherEnd(source: Handle, link: Link<Handle>): void {
    const end = otherEnd(source, link);
    if (end) this.dropEnd(link.target, end);
  }
}

function refusal(message: string): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", message);
}

function refuseOverfull(state: State, feature: Feature, list: Sequence<Value>): void {
  const [full] = overfilled(feature, list);
  if (full) throw refusal(`${state.class.name}.${full.name} takes at most ${boundOf(full)} values.`);
}

/** Returns the link that a single-valued end holds now, in its own slot or in a feature map. */
function displacedBy(holder: Handle, { reference }: Link<Handle>): Link<Handle> | undefined {
  return reference.many ? undefined : singleLinkOf<Handle>(holder.read(), reference);
}

function linksTo(feature: Feature, values: readonly (Value | undefined)[]): Link<Handle>[] {
  const links: Link<Handle>[] = [];
  for (const value of values) {
    const link = linkOf<Handle>(feature, value);
    if (link) links.push(link);
  }
  return links;
}

/** Returns whether a list already has a value. It is `holdsValue` with a shortcut for long lists. */
function holds(source: Handle, feature: Feature, value: Value): boolean {
  const link = linkOf<Handle>(feature, value);
  const end = link && otherEnd(source, link);
  // If the other end is single-valued, testing that end takes constant time, however long the list is.
  if (end && !end.feature.many && link.target !== source) return holdsValue(link.target.read(), end);
  return holdsValue(source.read(), { feature, value });
}

/** Returns the child and its new container, if the link is a containment or the other end of one. */
function containment(source: Handle, link: Link<Handle>): [child: Handle, container: Handle] | undefined {
  if (link.reference.containment) return [link.target, source];
  return link.reference === CONTAINER ? [source, link.target] : undefined;
}

/**
 * Returns the place that an object loses through a new link, if any. A root that gets a container stops being a root. A
 * child that becomes a root keeps its container only if that is in another resource.
 */
function placeLeft(source: Handle, link: Link<Handle>): [Handle, Link<Handle>] | undefined {
  if (link.reference === CONTENTS) {
    const container = singleLink(link.target, CONTAINER);
    if (!container) return undefined;
    const resource = [...container.target.lineage()].find((handle) => handle.class === RESOURCE_CLASS);
    const stays = resource && resource !== source && !(container.value as Entry).feature.descriptor.local;
    return stays ? undefined : [link.target, container];
  }
  const child = containment(source, link)?.[0];
  const root = child && singleLink(child, RESOURCE);
  return root && containerOf(child.read()) === undefined ? [child, root] : undefined;
}

/** Throws unless the object can lose and gain these links. */
function check(source: Handle, lost: readonly Link<Handle>[], gained: readonly Link<Handle>[]): void {
  for (const link of lost) if (otherEnd(source, link)) requireWritable(link.target);
  let aboveSource: Set<Handle> | undefined;
  for (const link of gained) {
    const { target } = link;
    if (source.view && target.view && source.view !== target.view) {
      throw refusal(`${target.toString()} belongs to another view. Get this view's own instance by its id.`);
    }
    if (target.deletedAt > 0) target.read();
    const type = target.view ? undefined : target.class;
    if (type && source.view && source.view.metamodel.class(type.number) !== type) {
      throw refusal(
        `${target.toString()} was made in another session, or under another version of its package. Create it again.`,
      );
    }
    const end = otherEnd(source, link);
    if (!end) continue;
    const state = requireWritable(target);
    const { targetClass, name } = end.reference;
    if (targetClass && !source.class?.isA(targetClass)) throw refusal(`${name} cannot hold ${source.toString()}.`);
    const displaced = displacedBy(target, end);
    if (end.feature.many && !displaced && !hasRoomFor(state, end)) {
      refuseOverfull(state, end.feature, listOf(state, end.feature).splice(0, 0, [end.value]));
    }
    if (displaced) requireWritable(displaced.target);
    const [child, container] = containment(source, link) ?? [];
    if (!child || !container) continue;
    // All entries that are added to a containment list have the same containers.
    if (container === source) aboveSource ??= containersOf(source);
    if ((container === source ? aboveSource : containersOf(container))?.has(child))
      throw refusal(`${child.toString()} cannot go into its own subtree.`);
  }
}
