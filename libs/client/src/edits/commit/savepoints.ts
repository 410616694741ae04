/**
 * A savepoint is a copy of the local state of every edited object. Remote commits are combined with the copies just as
 * with the objects themselves, so a rollback to a savepoint never undoes them. A full rollback restores an empty
 * savepoint.
 */
import { changedLinks, diffStates, Draft, linksOf, type Delta, type Link, type State } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { ConflictEdit } from "../../objects/conflict-edit.js";
import type { Handle } from "../../objects/handle.js";
import { childrenOf, updateAttachment } from "../../objects/subtrees.js";
import { ConflictFinder } from "../rebase/conflict-finder.js";
import type { SavepointState } from "../state/edit-state.js";
import type { EditableView } from "../state/editable-view.js";
import { draftOf, type LocalState } from "../state/local-state.js";
import { reshapeView } from "../state/reshaping.js";

/**
 * A state of a transaction's uncommitted changes that the transaction can return to.
 *
 * @example
 * ```ts
 * const savepoint = tx.savepoint();
 * book.title = "Draft";
 * savepoint.rollback();
 * ```
 */
export interface Savepoint {
  /**
   * Whether the transaction can still roll back to this savepoint. It becomes false after a commit, a full rollback or
   * a rollback to an earlier savepoint, and when the transaction closes.
   */
  readonly valid: boolean;
  /**
   * Undoes the local changes that were made after this savepoint, and discards the later savepoints. This savepoint
   * stays valid, and remote commits stay applied.
   *
   * @throws `FAILED_PRECONDITION` if the savepoint is no longer valid, if one of its objects has since been attached to
   * another view, or if the outcome of the last commit is not known yet.
   * @throws `CLOSED` if the transaction is closed.
   */
  rollback(): void;
}

export function setSavepoint(view: EditableView): Savepoint {
  view.requireWritable();
  const savepoint = captureEdits(view);
  view.edits.addSavepoint(savepoint);
  return {
    get valid() {
      return view.edits.savepoints.includes(savepoint);
    },
    rollback() {
      view.requireWritable();
      const index = view.edits.savepoints.indexOf(savepoint);
      if (index < 0) throw failure("This savepoint has ended, by a commit or an earlier rollback. Set a new one.");
      const lost = [...savepoint.states.keys()].find((handle) => handle.view && handle.view !== view);
      if (lost) throw failure(`${lost.toString()} has gone to another view since. Remove it there first.`);
      view.edits.keepSavepoints(index + 1);
      restore(view, savepoint);
      view.edits.announceDirty();
    },
  };
}

export function rollBack(view: EditableView): void {
  view.requireWritable();
  if (!view.edits.sending) view.edits.endCommit();
  clearEdits(view);
  for (const participant of view.participants) participant.rolledBack?.();
  view.listeners.emit("rollback", undefined);
  view.edits.announceFinish("rollback");
}

/** Undoes all edits and ends all savepoints. Unlike a rollback, it leaves the locks alone. */
export function clearEdits(view: EditableView): void {
  view.edits.keepSavepoints(0);
  restore(view, { states: new Map(), transient: new Set(), merge: undefined });
}

function captureEdits(view: EditableView): SavepointState {
  const handles = new Set(view.objects.touched);
  const transient = new Set<Handle>();
  for (const handle of handles) {
    if (!handle.view) transient.add(handle);
    for (const { target } of linksMade(handle)) if (!target.view) handles.add(target);
  }
  return {
    states: new Map([...handles].map((handle) => [handle, copyOf(handle)])),
    transient,
    merge: view.edits.merge,
  };
}

function restore(view: EditableView, { states, transient, merge }: SavepointState): void {
  const affected = new Set([...view.objects.touched, ...states.keys(), ...view.edits.revived.keys()]);
  const stays = (handle: Handle): boolean => handle.base !== undefined || states.has(handle);
  const before: [Handle, State][] = [];
  const partners = new Set<Handle>();
  for (const handle of [...affected].filter(stays)) {
    if (handle.loaded && view.listeners.has("change")) before.push([handle, handle.current as State]);
    for (const { target } of linksMade(handle)) if (!stays(target)) partners.add(target);
  }

  view.objects.untouchAll();
  for (const handle of affected) {
    const saved = states.get(handle);
    if (!saved) discard(view, handle);
    else {
      Object.assign(handle, copyOf(saved));
      if (!transient.has(handle)) view.objects.adopt(handle);
      else if (handle.view) view.objects.release(handle);
    }
  }
  // An object that was never stored keeps its values, but loses its end of each link that is undone.
  const edit = new ConflictEdit();
  for (const handle of partners) if (handle.loaded) edit.dropLooseEnds(handle, stays);
  // Objects that were loaded after the savepoint count as removed if they are below a removed object.
  for (const handle of affected)
    if (!states.has(handle) && handle.base && handle.parent?.removed) updateAttachment(handle);
  for (const [handle, { removed }] of states) {
    for (const child of removed ? childrenOf(handle) : [])
      if (!states.has(child) && child.parent === handle) updateAttachment(child);
  }
  const reshapes = view.edits.merge?.metamodel !== merge?.metamodel;
  view.edits.setMerge(merge);

  const undone = before.flatMap(([handle, state]) =>
    diffStates(state, handle.current ?? state).map((delta): [Handle, Delta] => [handle, delta]),
  );
  if (reshapes) reshapeView(view, view.timeline.point);
  const finder = new ConflictFinder(view, { user: "", position: view.timeline.position });
  finder.reviewLinks();
  view.objects.pathsChanged();
  view.watcher?.note(affected).report();
  view.notify(undone, false);
  finder.announce();
}

function discard(view: EditableView, handle: Handle): void {
  const deleted = view.edits.revived.get(handle);
  view.edits.forgetRevival(handle);
  handle.conflicts = undefined;
  handle.removed = false;
  if (deleted && (handle.view ?? view) === view) {
    view.objects.adopt(Object.assign(handle, deleted, { draft: undefined }));
    view.objects.untouch(handle);
  } else if (handle.base) handle.draft = undefined;
  else if (handle.deletedAt === 0 && handle.view === view) view.objects.release(handle);
}

function copyOf({ base, draft, removed, deletedAt, conflicts }: LocalState): LocalState {
  const copy = draft && (draftOf(draft.base, draft.deltas()) ?? new Draft(draft.base));
  return { base, draft: copy, removed, deletedAt, conflicts };
}

/** Returns the links of an object that its committed state does not have. */
function linksMade({ base, draft }: Handle): Link<Handle>[] {
  if (!draft) return [];
  return base ? changedLinks<Handle>(draft.deltas(), "insert") : linksOf<Handle>(draft);
}

function failure(message: string): OrreryError {
  return new OrreryError("FAILED_PRECONDITION", message);
}
