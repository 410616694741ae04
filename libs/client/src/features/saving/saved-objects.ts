/**
 * A transaction's local state as JSON. It has more than a commit would send: the edits of objects that were removed
 * afterwards, the new objects that were removed with them, and unresolved conflicts. Resolving a conflict can bring any
 * of those back.
 */
import {
  changedLinks,
  CONTAINER,
  creationOf,
  decodeChange,
  decodeRevision,
  Draft,
  encodeChange,
  encodeRevision,
  linkOf,
  linksOf,
  wholeDeltas,
  type Change,
  type Class,
  type Delta,
  type Link,
  type Metamodel,
  type Revision,
  type State,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { ConflictFinder } from "../../edits/rebase/conflict-finder.js";
import type { EditableView } from "../../edits/state/editable-view.js";
import { bringIn } from "../../edits/state/local-edits.js";
import { ABSENT, type ConflictRecord, type Handle } from "../../objects/handle.js";

/** The local state of one object. Changes and revisions are encoded in base 64. */
export interface SavedObject {
  readonly id: string;
  /** An `ObjectChange` that creates the object, or that leads from its committed state to the local one. */
  readonly edits?: string | undefined;
  readonly removed?: boolean | undefined;
  /** Whether the object is in no resource, and is saved only because other saved objects refer to it. */
  readonly transient?: boolean | undefined;
  /** Present if a commit has deleted the object. If the object also has edits, they have restored it. */
  readonly deleted?: { readonly at: number | null; readonly revision: string | undefined } | undefined;
  readonly conflicts?: readonly SavedConflict[] | undefined;
}

type SavedConflict = Omit<ConflictRecord, "feature" | "base" | "mine" | "link"> & {
  readonly feature: number | undefined;
  readonly base: string | undefined;
  readonly mine: string | undefined;
  /** An `ObjectChange` that adds the conflicting reference. */
  readonly link: string | undefined;
};

/** Returns the objects to save, and the changes whose large objects the file names and the repository must have. */
export function saveObjects(view: EditableView): { objects: SavedObject[]; changes: Change[] } {
  const handles = new Set([...view.objects.touched, ...view.edits.revived.keys()]);
  const objects: SavedObject[] = [];
  const changes: Change[] = [];
  for (const handle of handles) {
    const { id, base, removed, deletedAt, conflicts } = handle;
    const edits = editsOf(handle, view);
    const deleted = deletedAt > 0 ? { base, deletedAt } : view.edits.revived.get(handle);
    const states = (conflicts ?? [])
      .flatMap((conflict) => [conflict.base, conflict.mine])
      .filter((state) => state !== undefined);
    for (const { target } of [
      ...changedLinks<Handle>(edits?.deltas ?? [], "insert"),
      ...states.flatMap(linksOf<Handle>),
    ]) {
      // Any other target can be loaded from the repository again.
      if (target.view !== view || target.deletedAt > 0) handles.add(target);
    }
    if (edits) changes.push(edits);
    for (const { mine } of conflicts ?? []) if (mine) changes.push(creationOf(asRevision(id, mine)));
    objects.push({
      id,
      edits: edits && toText(encodeChange(edits)),
      removed: removed || undefined,
      transient: handle.view !== view || undefined,
      deleted: deleted && {
        at: deleted.deletedAt === ABSENT ? null : deleted.deletedAt,
        revision: deleted.base && toText(encodeRevision(deleted.base)),
      },
      conflicts: conflicts?.map((conflict) => saveConflict(id, conflict)),
    });
  }
  return { objects, changes };
}

/**
 * Loads the stored objects that saved objects are based on. The view must be at the saved position, and not advance
 * until `applySavedObjects` has run. They stay in memory only while the caller holds the result.
 */
export async function loadSavedObjects(
  view: EditableView,
  objects: readonly SavedObject[],
  metamodel: Metamodel,
  signal: AbortSignal | undefined,
): Promise<Handle[]> {
  const entries = objects.map((saved) => ({
    saved,
    edits: saved.edits === undefined ? undefined : decodeChange(Buffer.from(saved.edits, "base64"), metamodel),
  }));
  const stored = entries
    .filter(({ saved, edits }) => !saved.deleted && !saved.transient && edits?.kind !== "create")
    .map(({ saved }) => view.objects.resolve(saved.id));
  // A folder does not change when a node is put in it, so it is not among the saved objects.
  const containers = entries
    .flatMap(({ edits }) => changedLinks(edits?.deltas ?? [], "insert"))
    .filter(({ reference }) => reference === CONTAINER)
    .map(({ target }) => view.objects.resolve(target));
  const needed = [...new Set([...stored, ...containers])];
  await view.timeline.load(() => ({ ids: needed.flatMap(({ id, loaded }) => (loaded ? [] : id)) }), signal);
  const absent = stored.find(({ loaded }) => !loaded)?.id;
  if (absent !== undefined) {
    const message = `The changes need the object ${absent}, which is not there at position ${view.timeline.position}.`;
    throw new OrreryError("NOT_FOUND", message, { problems: [{ message, object: absent }] });
  }
  return needed;
}

/** Applies saved objects to a view that has no edits. */
export function applySavedObjects(view: EditableView, objects: readonly SavedObject[]): void {
  const entries = objects.map((saved) => ({
    saved,
    handle: view.objects.resolve(saved.id),
    edits: saved.edits === undefined ? undefined : changeIn(view, saved.edits),
    conflicts: saved.conflicts?.map((conflict) => restoreConflict(view, conflict)),
    revision: revisionIn(view, saved.deleted?.revision),
  }));
  const finder = new ConflictFinder(view, { user: "", position: view.timeline.position });
  for (const { saved, handle, edits, conflicts, revision } of entries) {
    if (saved.deleted) Object.assign(handle, { base: revision, deletedAt: saved.deleted.at ?? ABSENT });
    if (edits?.kind === "create") bringIn(view, handle, edits.class as Class);
    else if (edits && !handle.hidden) handle.draft = new Draft(handle.read());
    for (const delta of edits?.deltas ?? []) handle.draft?.apply(delta);
    handle.removed = saved.removed ?? false;
    handle.conflicts = conflicts;
    if (handle.deletedAt === 0 || conflicts) view.objects.touch(handle);
    if (saved.transient) view.objects.release(handle);
    if (handle.hidden && (edits ?? saved.removed)) {
      // The object has since been hidden from the user, which is a conflict for an object that counts as edited.
      handle.removed = true;
      finder.hide(handle, handle.base as Revision);
    }
  }
}

function editsOf(handle: Handle, view: EditableView): Change | undefined {
  const { id, base, draft, current } = handle;
  if (current && (!base || handle.view !== view)) {
    return { id, kind: "create", class: current.class, version: 1, deltas: wholeDeltas(current, "create") };
  }
  const deltas = draft?.deltas() ?? [];
  return deltas.length > 0 ? { id, kind: "update", class: undefined, version: 0, deltas } : undefined;
}

function saveConflict(id: string, { feature, base, mine, link, ...rest }: ConflictRecord): SavedConflict {
  const saveState = (state: State | undefined): string | undefined =>
    state && toText(encodeRevision(asRevision(id, state)));
  const deltas = link ? [additionOf(link)] : [];
  return {
    ...rest,
    feature: feature?.number,
    base: saveState(base),
    mine: saveState(mine),
    link: link && toText(encodeChange({ id, kind: "update", class: undefined, version: 0, deltas })),
  };
}

function restoreConflict(view: EditableView, { feature, base, mine, link, ...rest }: SavedConflict): ConflictRecord {
  const delta = link === undefined ? undefined : changeIn(view, link).deltas[0];
  const value = delta?.edits ? delta.edits[0]?.values[0] : delta?.value;
  return {
    ...rest,
    feature: feature === undefined ? undefined : view.metamodel.feature(feature),
    base: revisionIn(view, base),
    mine: revisionIn(view, mine),
    link: delta && linkOf<Handle>(delta.feature, value),
  };
}

function additionOf({ feature, value }: Link<Handle>): Delta {
  if (!feature.many) return { feature, value, oldValue: undefined };
  return { feature, edits: [{ kind: "insert", index: 0, values: [value], to: 0 }], unset: false, wasUnset: false };
}

function asRevision(id: string, state: State): Revision {
  return { id, class: state.class, version: 0, values: state.values };
}

function toText(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString("base64");
}

function changeIn({ metamodel, objects }: EditableView, text: string): Change {
  return decodeChange(Buffer.from(text, "base64"), metamodel, objects.resolve);
}

function revisionIn({ metamodel, objects }: EditableView, text: string | undefined): Revision | undefined {
  return text === undefined ? undefined : decodeRevision(Buffer.from(text, "base64"), metamodel, objects.resolve);
}
