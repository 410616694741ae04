/**
 * Resolves one conflict in favour of one side, and keeps the model consistent. An object that is kept gets its
 * containers back, and an object that is removed takes the references to it along. Nothing else changes (MERGE-12).
 *
 * `Settlement.run` has four steps. It applies the chosen side, moves back the objects that would be deleted only
 * because they had been moved, removes the references to what is gone, and raises the conflicts that result.
 */
import {
  asList,
  CONTAINER,
  diffLists,
  hasRoomFor,
  holdsValue,
  linkOf,
  linksOf,
  normalSlot,
  otherEnd,
  parentOf,
  sameSlot,
  sameValue,
  singleOf,
  slotIn,
  withEntriesAsIn,
  type Entry,
  type Feature,
  type Link,
  type Sequence,
  type State,
  type Value,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { ConflictEdit, PLACEMENT } from "../../objects/conflict-edit.js";
import type { ConflictRecord, Handle } from "../../objects/handle.js";
import { childrenOf, containersOf, updateAttachment, subtreeOf } from "../../objects/subtrees.js";
import { complete } from "../../sync/loading.js";
import { ConflictFinder, stillHolds } from "../rebase/conflict-finder.js";
import type { SharedKey } from "../rebase/shared-keys.js";
import type { EditableView } from "../state/editable-view.js";
import { dismiss, isMoved } from "../state/local-state.js";
import { settleKey } from "./key-settlement.js";
import { committedPlace, fits, holdersIn, isOpenTo, makeRoot, placesBefore } from "./places.js";
import { dropReferencesTo, isRemovalDisputed } from "./references.js";
import { rescueOwnMoves, rescueTheirMoves, sendTo } from "./rescue.js";
import { findReturnedKeys, parentsIn } from "./returned-keys.js";
import { revive } from "./revival.js";

type Side = "mine" | "theirs";

/**
 * Returns the local side of a conflict: the current draft if the program has gone on editing, or else the recorded
 * state.
 */
export function mineOf({ base, draft }: Handle, { kind, feature, mine }: ConflictRecord): State | undefined {
  if (kind === "bound") return mine;
  if (!draft || !base) return draft ?? mine;
  if (kind !== "value" || !feature || !mine) return draft;
  const isAsIn = (state: State): boolean => sameSlot(slotIn(draft, feature), slotIn(state, feature));
  // A move writes two features, and the draft may have taken their value for the other one.
  const isMove = PLACEMENT.includes(feature) && [mine, base].every((state) => holdersIn(state).length === 1);
  return isAsIn(base) || (isMove && isAsIn(mine)) ? mine : draft;
}

export class Settlement {
  /** The roots of the subtrees that this resolution has removed. */
  private readonly gone = new Set<Handle>();
  /** The roots of the subtrees that this resolution has restored. */
  private readonly back = new Set<Handle>();

  constructor(
    private readonly view: EditableView,
    private readonly handle: Handle,
    private readonly conflict: ConflictRecord,
    private readonly signal: AbortSignal | undefined,
  ) {}

  async run(side: Side): Promise<void> {
    const { view, handle, conflict, signal } = this;
    if (handle.hidden) return this.close();
    const parents = parentsIn(view);
    if (conflict.kind === "key") this.noteOrphans(await settleKey(view, handle, conflict, side, signal), side);
    else if (conflict.kind === "bound") await this.dropAdditions(side);
    else await (side === "mine" ? this.keepMine() : this.takeTheirs());
    if (conflict.kind !== "removed" || side === "theirs") await this.rescue(side);
    await this.tidy();
    this.close(await findReturnedKeys(view, parents, signal));
  }

  /** Ends the conflict without changing the model, and raises the conflicts that follow from it. */
  close(sharedKeys: readonly SharedKey[] = []): void {
    const { view, handle, conflict } = this;
    dismiss(handle, (other) => other === conflict);
    if (handle.deletedAt > 0) view.objects.untouch(handle);
    const { user = "", position = 0 } = conflict.problem;
    const finder = new ConflictFinder(view, { user, position, since: Math.max(position, conflict.since) });
    finder.reviewLinks();
    finder.noteSharedKeys(sharedKeys);
    view.objects.pathsChanged();
    view.watcher?.report();
    finder.announce();
  }

  private async keepMine(): Promise<void> {
    const { view, handle, conflict } = this;
    const { kind, feature, link } = conflict;
    if (kind === "migrated") {
      const message = `${conflict.problem.message}. Settle it as "theirs", and make the change again under the new version.`;
      throw new OrreryError("FAILED_PRECONDITION", message, { problems: [conflict.problem] });
    }
    if (kind === "value") await this.assign([feature as Feature], mineOf(handle, conflict) as State, "mine");
    else if (kind === "removed") await this.keepRemoved();
    else if (kind === "cycle") await this.undoTheirMove();
    else if (kind === "object") await this.assignAll(handle.read(), "mine");
    else this.noteOrphans(await revive(view, link?.target ?? handle, this.signal), "mine");
  }

  private async takeTheirs(): Promise<void> {
    const { handle, conflict } = this;
    const { base } = handle;
    const { kind, feature, link } = conflict;
    if (kind === "deleted") return;
    if (kind === "removed") return this.putBack(handle);
    if (kind === "cycle") return this.undoOwnMove(handle);
    if (link && !hasSubstitute(handle, link)) return this.edit("theirs", (edit) => edit.disconnect(handle, link));
    if (kind === "migrated" && !base) {
      const features = feature ? [feature] : PLACEMENT;
      return this.edit("theirs", (edit) => features.forEach((each) => edit.assign(handle, each, undefined)));
    }
    if (!base) return;
    if (kind === "value" && feature?.many)
      return this.assign([feature], withTheirEntries(handle, conflict, feature), "theirs");
    await (feature ? this.assign([link?.feature ?? feature], base, "theirs") : this.assignAll(base, "theirs"));
  }

  private async assignAll(state: State, side: Side): Promise<void> {
    const { handle } = this;
    const edited = (handle.draft?.deltas() ?? []).map(({ feature }) => feature);
    await this.assign(edited, state, side);
    dismiss(handle, ({ kind }) => kind === "value");
  }

  private async assign(features: readonly Feature[], state: State, side: Side): Promise<void> {
    const { view, handle, conflict } = this;
    const rivals = [handle.base, conflict.mine];
    const links = [handle.read(), ...rivals].flatMap((x) => (x ? linksOf<Handle>(x) : []));
    const partners = links
      .filter(({ feature, reference }) => features.includes(feature) || features.includes(reference))
      .map(({ target }) => target);
    await complete(view, partners, 0, this.signal);
    // The values are copied because `state` may be the very draft that the edit writes to.
    const wanted = { class: state.class, values: [...state.values] };
    if (features.some((feature) => PLACEMENT.includes(feature))) {
      if (side === "mine") this.edit(side, (edit) => edit.place(handle, wanted, rivals));
      else if (handle.conflicts?.some(isAboutPlace)) this.putBack(handle);
      else this.undoOwnMove(handle);
      dismiss(handle, isAboutPlace);
    }
    this.edit(side, (edit) => {
      for (const feature of features.filter((each) => !PLACEMENT.includes(each))) {
        edit.assign(handle, feature, slotIn(wanted, feature), rivals);
      }
    });
    if (side === "theirs") this.back.add(handle);
  }

  /** Resolves an overfull list in favour of one side, by removing the entries that the other side has added. */
  private async dropAdditions(side: Side): Promise<void> {
    const { view, handle, conflict, signal } = this;
    const model = side === "mine" ? conflict.mine : handle.base;
    if (!model || !stillHolds(handle, conflict)) return;
    const added = linksOf<Handle>(handle.read()).filter((link) => !holdsValue(model, link) && otherEnd(handle, link));
    await complete(
      view,
      added.map(({ target }) => target),
      0,
      signal,
    );
    this.edit(side, (edit) => edit.dropAdditions(handle, conflict.feature as Feature, model));
  }

  /** Returns an object to its committed place, after restoring those of its committed containers that were removed. */
  private putBack(handle: Handle): void {
    const line = [...handle.lineage(({ base }) => base && (parentOf(base) as Handle | undefined))].reverse();
    for (const each of line) {
      const { base, removed } = each;
      if (!base || !(removed || each === handle)) continue;
      const place = linkOf<Handle>(CONTAINER, singleOf(base, CONTAINER));
      // An object that the transaction has put in that place stays there, unless that edit is in conflict too.
      const isTaken = place && !fits(each, place) && !isContested(place);
      this.edit("theirs", (edit) =>
        isTaken ? makeRoot(edit, each, committedPlace(each).resource) : edit.place(each, base),
      );
      if (removed) this.back.add(each);
    }
  }

  private undoOwnMove(handle: Handle): void {
    if (!handle.base) return;
    sendTo(handle, committedPlace(handle));
    // If the object is still not attached, its resource has been removed too.
    if (!handle.attached || !handle.parent?.attached) this.putBack(handle);
  }

  private async keepRemoved(): Promise<void> {
    const { view, handle, signal } = this;
    const since = Math.min(
      ...[...handle.lineage()].flatMap(({ conflicts = [] }) => conflicts.map((conflict) => conflict.since)),
    );
    // The other side may have moved the object out of the removed subtree, or moved something into it.
    takeOutOf(handle, (holder) => holder.attached);
    for (const child of childrenOf(handle)) if (child.parent === handle) updateAttachment(child);
    await rescueTheirMoves(view, [handle], { since, ownRemoval: true }, signal);
    dismiss(handle, () => true);
    if (mayReturnWithContainer(view, handle)) takeOutOf(handle, () => true);
    this.gone.add(handle);
  }

  /** Breaks a cycle by undoing one of their moves. If none can be undone, it undoes the local move. */
  private async undoTheirMove(): Promise<void> {
    const { view, handle, signal } = this;
    const members = [...containersOf(handle)].filter((member) => !isMoved(member));
    const places = await placesBefore(view, members, this.conflict.since, signal);
    const moves = [...places].filter(
      ([member, { state }]) => !sameValue(singleOf(state, CONTAINER), singleOf(member.read(), CONTAINER)),
    );
    await complete(
      view,
      moves.flatMap(([, { state }]) => holdersIn(state)),
      0,
      signal,
    );
    const move = moves.find(([member, { state }]) => isOpenTo(member, state)) ?? moves[0];
    if (move) sendTo(...move);
    if (stillHolds(handle, this.conflict)) this.undoOwnMove(handle);
  }

  private edit(side: Side, write: (edit: ConflictEdit) => void): void {
    this.view.requireWritable();
    const edit = new ConflictEdit();
    write(edit);
    const moved = edit.moved.filter((handle) => handle.attached || handle.parent);
    for (const handle of moved) if (handle.removed) this.back.add(handle);
    edit.publish();
    this.noteOrphans(moved, side);
  }

  /**
   * Records the objects that have lost their place. One that lost it to their side returns to its committed place, if
   * any.
   */
  private noteOrphans(moved: readonly Handle[], side: Side): void {
    for (const handle of moved.filter(({ attached }) => !attached)) {
      const returns = side === "theirs" && handle.base && !this.gone.has(handle);
      this.gone.add(handle);
      if (returns) this.undoOwnMove(handle);
    }
  }

  /** Moves back the objects that either side had only moved into a subtree that is now removed. */
  private async rescue(side: Side): Promise<void> {
    const { view, conflict, signal } = this;
    const orphans = [...this.gone].filter(({ attached }) => !attached);
    for (const orphan of orphans) rescueOwnMoves(orphan);
    const theirs = side === "mine" ? orphans.filter(({ base }) => base) : [];
    if (theirs.length > 0) await rescueTheirMoves(view, theirs, { since: conflict.since, ownRemoval: false }, signal);
  }

  /** Removes the references to the removed subtrees, and those from the restored subtrees to objects that are gone. */
  private async tidy(): Promise<void> {
    const { view, signal } = this;
    const gone = [...this.gone].filter(({ attached }) => !attached);
    if (gone.length > 0) await dropReferencesTo(view, gone, signal);
    const back = [...this.back].filter(({ attached }) => attached);
    if (!view.objects.touched.size || back.length === 0) return;
    const isLost = (target: Handle): boolean => !target.attached && !target.conflicts;
    const edit = new ConflictEdit();
    for (const source of back
      .flatMap((root) => [...subtreeOf(root)])
      .filter((x) => x.loaded && x.attached && !x.hidden)) {
      for (const link of linksOf<Handle>(source.read())) if (isLost(link.target)) edit.disconnect(source, link);
    }
    edit.publish();
  }
}

function takeOutOf(handle: Handle, which: (holder: Handle) => boolean): void {
  const edit = new ConflictEdit();
  for (const link of linksOf<Handle>(handle.read())) {
    if (PLACEMENT.includes(link.feature) && which(link.target)) edit.disconnect(handle, link);
  }
  edit.publish();
}

/** Whether an open conflict elsewhere in the removed tree could bring the object's container back, and so the object. */
function mayReturnWithContainer(view: EditableView, handle: Handle): boolean {
  if (handle.attached) return false;
  const top = [...handle.lineage()].at(-1) as Handle;
  const disputed = [...view.objects.touched].filter(isRemovalDisputed).map((other) => other.lineage());
  return disputed.some((line) => line.has(top) && !line.has(handle));
}

/** Returns the local state, with the list entries that the committed side added and without those that it removed. */
function withTheirEntries(handle: Handle, { base }: ConflictRecord, feature: Feature): State {
  const state = handle.read();
  const listIn = (each: State | undefined): Sequence<Value> => asList(each && slotIn(each, feature));
  const theirs = listIn(handle.base);
  const entries = diffLists(listIn(base), theirs, true).flatMap((edit) => (edit.kind === "move" ? [] : edit.values));
  const list = withEntriesAsIn(theirs, listIn(state), entries);
  return { class: state.class, values: state.values.with(state.class.slotOf(feature), normalSlot(feature, list)) };
}

function isAboutPlace({ kind, feature }: ConflictRecord): boolean {
  return kind === "value" && PLACEMENT.includes(feature as Feature);
}

/** Whether both sides have written the containing feature of a `$container` link. */
function isContested({ target, value }: Link<Handle>): boolean {
  const { feature } = value as Entry;
  return (
    target.conflicts?.some((conflict) => [feature, feature.group ?? feature].includes(conflict.feature as Feature)) ??
    false
  );
}

/** Returns whether the committed value can replace a dangling link without being taken from another object. */
function hasSubstitute(handle: Handle, { feature }: Link<Handle>): boolean {
  if (feature.many || !handle.base) return false;
  const old = PLACEMENT.includes(feature) ? undefined : linkOf<Handle>(feature, singleOf(handle.base, feature));
  const end = old && otherEnd(handle, old);
  if (!old || !end || !old.target.loaded || old.target.hidden) return true;
  return old.reference.containment ? !old.target.attached : hasRoomFor(old.target.read(), end);
}
