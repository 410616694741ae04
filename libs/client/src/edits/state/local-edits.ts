/** Converts a transaction's edits to changes, and changes to a transaction's edits. */
import {
  changedLinks,
  CONTAINER,
  CONTENTS,
  Draft,
  emptySlots,
  encodeChange,
  NODE_CLASS,
  wholeDeltas,
  type Change,
  type Class,
  type Delta,
} from "@orrery/model";
import { OrreryError, type Problem } from "@orrery/protocol";
import { ConflictEdit } from "../../objects/conflict-edit.js";
import type { Handle } from "../../objects/handle.js";
import { reveal } from "../../objects/instance.js";
import { singleLink } from "../../objects/writes.js";
import { Arrivals } from "../../sync/arrivals.js";
import type { EditableView } from "./editable-view.js";
import type { SentCreations } from "./sent-creations.js";

/**
 * Encodes the edits of some objects. It throws if the transaction has any conflict, or if one of the objects refers to
 * an object that is in no resource.
 */
export function encodeEdits(view: EditableView, handles: ReadonlySet<Handle>, sent?: SentCreations): Uint8Array[] {
  const problems: Problem[] = [];
  for (const { conflicts } of view.objects.touched)
    if (conflicts) problems.push(...conflicts.map(({ problem }) => problem));
  if (problems.length > 0) {
    throw OrreryError.listing("CONFLICT", "The transaction is in conflict. Resolve these, or roll back:", problems);
  }
  const changes: Uint8Array[] = [];
  const strays: Problem[] = [];
  for (const handle of handles) {
    const change = changeOf(handle);
    if (!change) continue;
    // A creation cannot take the shortcut of `SentCreations` if a stored object moves into the new one.
    let isPlain = change.kind === "create";
    for (const { reference, target } of changedLinks<Handle>(change.deltas, "insert")) {
      if ((reference.containment || reference === CONTENTS) && (target.base || !target.draft)) isPlain = false;
      if (target.view === view) continue;
      const message = `${handle.toString()}, ${reference.name}: it refers to a ${target.class?.name} in no resource`;
      strays.push({ message, object: handle.id, feature: reference.name });
    }
    const bytes = encodeChange(change);
    changes.push(bytes);
    if (isPlain) sent?.add(handle, handle.draft as Draft, bytes);
  }
  if (strays.length === 0) return changes;
  throw OrreryError.listing("INTEGRITY", "Attach these objects, or drop the references to them:", strays);
}

/**
 * Loads the objects that some changes touch, in one round trip. Returns a function that applies the changes as the
 * edits of a clean transaction. The changes must be based on the view's position and refer to its handles. Call this
 * function and the returned one inside the same `sync` block.
 */
export async function prepareEdits(
  view: EditableView,
  changes: readonly Change[],
  signal?: AbortSignal,
): Promise<() => void> {
  const byHandle = new Map(changes.map((change) => [view.objects.resolve(change.id), change]));
  if (byHandle.size < changes.length) {
    const { id } = changes.find((change) => byHandle.get(view.objects.resolve(change.id)) !== change) as Change;
    const message = `The id ${id} stands for objects of two classes. Delete the present one and commit, then try again.`;
    throw new OrreryError("FAILED_PRECONDITION", message, { problems: [{ message, object: id }] });
  }
  const creationOf = (id: string): Change | undefined => {
    const change = byHandle.get(view.objects.resolve(id));
    return change?.kind === "create" ? change : undefined;
  };
  const { subtrees } = new Arrivals(new Map([...byHandle].filter(([handle]) => handle.loaded)), creationOf);
  // A folder does not change when a node is put in it.
  const links = changes.flatMap(({ deltas }) => changedLinks<Handle>(deltas, "insert"));
  const containers = links.filter(({ reference }) => reference === CONTAINER).map(({ target }) => target);
  const missing = [...new Set([...byHandle.keys(), ...containers])].filter((x) => !x.loaded && !creationOf(x.id));
  const loaded: Handle[][] = await Promise.all([
    view.timeline.load(() => ({ ids: missing.map(({ id }) => id) }), signal),
    view.timeline.load(() => ({ ids: subtrees, depth: -1 }), signal),
  ]);
  const denied = [...byHandle.keys()].find(({ permission }) => permission !== "WRITE");
  if (denied) throw denied.denied("change");
  const absent = missing.find((handle) => !handle.loaded);
  if (absent) {
    const message = `The changes need the object ${absent.id}, which is not there at position ${view.timeline.position}.`;
    throw new OrreryError("NOT_FOUND", message, { problems: [{ message, object: absent.id }] });
  }
  return () => {
    applyEdits(view, byHandle);
    // Until here, this array may have been all that kept the loaded objects in memory.
    loaded.length = 0;
  };
}

/** Makes a deleted object, or an id that the view has never seen, a new object of the transaction. */
export function bringIn(view: EditableView, handle: Handle, type: Class): Draft {
  if (handle.deletedAt > 0) view.edits.noteRevival(handle);
  const draft = new Draft({ class: type, values: emptySlots(type) });
  Object.assign(handle, { base: undefined, draft, deletedAt: 0, conflicts: undefined });
  view.objects.adopt(handle);
  if (!type.isA(NODE_CLASS)) reveal(handle);
  return draft;
}

function applyEdits(view: EditableView, changes: ReadonlyMap<Handle, Change>): void {
  const done: [Handle, Delta][] = [];
  const removed: Handle[] = [];
  for (const [handle, { kind, class: type, deltas }] of changes) {
    view.objects.touch(handle);
    if (kind === "delete") {
      handle.removed = true;
      removed.push(handle);
      continue;
    }
    const draft = kind === "create" ? bringIn(view, handle, type as Class) : new Draft(handle.read());
    handle.draft = draft;
    for (const delta of deltas) draft.apply(delta);
    if (kind === "update") for (const delta of deltas) done.push([handle, delta]);
  }
  // As after a program's own edit, a removed subtree keeps its values but loses its two-way links to the rest.
  const edit = new ConflictEdit();
  for (const handle of removed) {
    edit.dropLooseEnds(handle, (target) => !target.removed);
    const folder = handle.class?.isA(NODE_CLASS) && singleLink(handle, CONTAINER);
    if (folder && !folder.target.removed) edit.dropEnd(handle, folder);
  }
  view.objects.pathsChanged();
  view.watcher?.note(changes.keys());
  view.afterEdit(done);
}

function changeOf({ id, base, draft, removed }: Handle): Change | undefined {
  if (removed) return { id, kind: "delete", class: undefined, version: 0, deltas: [] };
  if (!draft) return undefined;
  if (!base) return { id, kind: "create", class: draft.class, version: 1, deltas: wholeDeltas(draft, "create") };
  const deltas = draft.deltas();
  return deltas.length > 0 ? { id, kind: "update", class: undefined, version: 0, deltas } : undefined;
}
