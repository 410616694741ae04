import { meta, type ModelObject, type Notification, type Transaction } from "@orrery/client";
import { groupBy } from "@orrery/model";
import type { Requests, Responses } from "../api.js";
import { itemOf, loadAll, pathOf } from "../reading/items.js";
import type { TabSession } from "../tab-session.js";
import { draftOf, restoreDraft } from "./drafts.js";
import { describeObject } from "./edited-objects.js";

const MAX_LISTED = 100;

/**
 * Finds out what a deletion would do, by making it in a copy of the tab's transaction. The copy has the user's own
 * rights, so it shows nothing that is hidden from them.
 */
export async function previewDeletion(
  tab: TabSession,
  { branch, objects: ids }: Requests["deletion"],
  signal: AbortSignal,
): Promise<Responses["deletion"]> {
  const draft = tab.transaction?.branch === branch ? await draftOf(tab.transaction) : null;
  await using copy = await (draft ? restoreDraft(tab.session, draft) : tab.session.openTransaction({ branch }));
  return await copy.sync(() => tryDeletion(copy, ids, signal));
}

async function tryDeletion(tx: Transaction, ids: string[], signal: AbortSignal): Promise<Responses["deletion"]> {
  const roots = [...(await tx.getObjects(ids, { signal })).values()];
  const homes = new Set(roots.map(pathOf));
  const created = tx.newObjects;
  const edited = new Set([...created, ...tx.changedObjects]);
  const deletedBefore = new Set(tx.deletedObjects);
  const notifications: Notification[] = [];
  tx.on("modify", (notification) => void notifications.push(notification));
  for (const root of roots) if (!isRemoved(root)) await tx.deleteWithReferences(root, { signal });

  const contents = [...tx.deletedObjects.filter((x) => !deletedBefore.has(x)), ...created.filter(isRemoved)];
  const removed = [...new Set([...roots, ...contents])];
  // The changes of an object that was edited before include those edits, so its notifications are used instead.
  const notified = groupBy(notifications, ({ object }) => object);
  const changed = [...tx.changedObjects, ...tx.newObjects].filter((x) => !edited.has(x) || notified.has(x));
  // The resources of the deleted objects come first, since others, such as those of diagrams, usually follow from them.
  const rankOf = (object: ModelObject): string => `${homes.has(pathOf(object)) ? 0 : 1}${pathOf(object)}`;
  changed.sort((a, b) => rankOf(a).localeCompare(rankOf(b)));
  const changesOf = (object: ModelObject) => (edited.has(object) ? (notified.get(object) ?? []) : tx.changesOf(object));
  const forbidden = [...removed, ...changed].filter((object) => meta(object).permission !== "WRITE");
  const listed = removed.slice(0, MAX_LISTED);
  await loadAll(tx, listed);
  return {
    removedCount: removed.length,
    removed: listed.map((object) => ({ ...itemOf(object), state: undefined })),
    changedCount: changed.length,
    changed: await Promise.all(changed.slice(0, MAX_LISTED).map((x) => describeObject(tx, x, changesOf(x)))),
    forbidden: forbidden.length,
  };
}

function isRemoved(object: ModelObject): boolean {
  return meta(object).state === "TRANSIENT";
}
