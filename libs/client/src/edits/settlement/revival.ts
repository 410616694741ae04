import {
  CONTAINER,
  CONTENTS,
  creationOf,
  hasRoomFor,
  holdsValue,
  inPresentForm,
  linksOf,
  otherEnd,
  parentOf,
  sharedPlans,
  type Link,
  type State,
} from "@orrery/model";
import { claimLargeObjects } from "../../content/upload.js";
import { ConflictEdit, PLACEMENT } from "../../objects/conflict-edit.js";
import type { Handle } from "../../objects/handle.js";
import { fetchRevisions } from "../../sync/fetching.js";
import { complete } from "../../sync/loading.js";
import type { EditableView } from "../state/editable-view.js";
import { bringIn } from "../state/local-edits.js";
import { fits, makeRoot, resourceAmong, restoreOrder } from "./places.js";

/**
 * Restores an object that a remote commit deleted, with its old id, its local edits, and its deleted contents and
 * containers. Returns the objects whose places changed as a result. Call it inside `sync`.
 */
export async function revive(view: EditableView, root: Handle, signal: AbortSignal | undefined): Promise<Handle[]> {
  const { deletedAt } = root;
  const before = view.timeline.pointBefore(deletedAt);
  const past = await fetchRevisions(view, { ids: [root.id], depth: -1 }, before, signal);
  const last = new Map(past.map((revision) => [view.objects.resolve(revision.id), revision]));
  // An object that is still a proxy after this load has been deleted.
  await complete(view, [...last.keys()], 0, signal);
  const lastStateOf = (handle: Handle): State | undefined =>
    handle.loaded ? undefined : (handle.conflicts?.[0]?.mine ?? handle.base ?? last.get(handle));

  const states = new Map<Handle, State>();
  const include = (handle: Handle | undefined): void => {
    const state = handle && lastStateOf(handle);
    if (handle && state) states.set(handle, migratedSince(view, handle.base ? handle.deletedAt : deletedAt, state));
  };
  include(root);
  for (const state of states.values())
    for (const link of linksOf<Handle>(state).filter(leadsToChild)) include(link.target);
  for (const state of states.values()) include(parentOf(state) as Handle | undefined);
  const targets = [...states.values()].flatMap(linksOf<Handle>).map(({ target }) => target);
  await complete(
    view,
    targets.filter((target) => !states.has(target)),
    0,
    signal,
  );
  const listed = [...states].flatMap(([handle, state]) =>
    linksOf<Handle>(state).filter((link) => otherEnd(handle, link)?.feature.many && !last.has(link.target)),
  );
  const ids = [...new Set(listed.filter(({ target }) => target.base).map(({ target }) => target.id))];
  const partners = ids.length > 0 ? await fetchRevisions(view, { ids }, before, signal) : [];
  const former = new Map([...past, ...partners].map((revision) => [revision.id, revision]));
  // On a secured repository, a user can commit only the large objects that they have shown they may read.
  const returning = past.filter(({ id }) => states.has(view.objects.resolve(id)));
  await claimLargeObjects(view.session.client, returning.map(creationOf), before, signal);

  view.requireWritable();
  for (const [handle, state] of states) {
    handle.deletedAt ||= deletedAt;
    const draft = bringIn(view, handle, state.class);
    state.class.slots.forEach((feature, slot) => draft.set(feature, state.values[slot]));
  }
  const edit = new ConflictEdit();
  // The links that local edits have made to the restored objects have lost their other ends.
  for (const handle of [...view.objects.touched].filter((each) => each.draft && !states.has(each))) {
    for (const link of linksOf<Handle>(handle.read())) if (states.has(link.target)) edit.connect(handle, link);
  }
  for (const handle of states.keys()) {
    for (const link of linksOf<Handle>(handle.read())) {
      // An earlier step may have displaced it.
      if (!holdsValue(handle.read(), link)) continue;
      if (link.feature === CONTAINER && link.target.loaded && !fits(handle, link)) {
        makeRoot(edit, handle, resourceAmong(link.target.lineage()));
      } else if (canStay(handle, link)) reconnect(edit, handle, link, former.get(link.target.id));
      else edit.dropEnd(handle, link);
    }
  }
  view.watcher?.note(states.keys());
  const orphans = [...states.keys()].filter(({ parent }) => !parent?.attached);
  for (const handle of orphans) edit.place(handle, handle.read());
  edit.publish();
  return edit.moved;
}

/** Applies to an object's last state the migrations that it has missed since its deletion (META-9). */
function migratedSince({ session, timeline, metamodel }: EditableView, deletedAt: number, state: State): State {
  const { packages, branches } = session;
  if (!metamodel.hasEvolved || deletedAt > timeline.position) return state;
  const plans = sharedPlans(packages, branches, [timeline.point, timeline.point], [timeline.pointBefore(deletedAt)]);
  return inPresentForm({ id: "", version: 0, class: state.class, values: state.values }, plans, metamodel);
}

/** Restores a link. If the list at its other end has lost the object, the object returns to its place in `former`. */
function reconnect(edit: ConflictEdit, handle: Handle, link: Link<Handle>, former: State | undefined): void {
  const end = otherEnd(handle, link);
  const isMissing = end && !link.target.hidden && !holdsValue(link.target.read(), end);
  edit.connect(handle, link);
  if (isMissing && former) restoreOrder(edit, handle, link, former);
}

function leadsToChild({ reference }: Link<Handle>): boolean {
  return reference.containment || reference === CONTENTS;
}

/**
 * Returns whether a restored object keeps a link. It takes its own place back, but displaces nothing from the other end
 * of any other link.
 */
function canStay(source: Handle, link: Link<Handle>): boolean {
  const { target } = link;
  if (!target.loaded) return false;
  if (PLACEMENT.includes(link.feature)) return true;
  const end = otherEnd(source, link);
  if (!target.attached || !end) return target.attached;
  if (holdsValue(target.read(), end)) return true;
  return !leadsToChild(link) && hasRoomFor(target.read(), end);
}
