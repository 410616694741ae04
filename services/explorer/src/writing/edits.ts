/** Turns one action in the page into calls of the SDK. */
import { meta, type Feature, type ModelList, type ModelObject, type Transaction } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import type { Edit, Input } from "../api.js";
import {
  asNode,
  featuresOf,
  holdsChildren,
  idOf,
  isReadable,
  listOf,
  loadAll,
  requireObject,
  titleOf,
} from "../reading/items.js";
import { keyOf } from "../reading/sheet.js";
import { fromText, isObject, shorten, textOf } from "../reading/values.js";
import { allOrNothing } from "./drafts.js";
import { giveFreshIds } from "./fresh-ids.js";

type SingleEdit = Exclude<Edit, { kind: "several" }>;
type FeatureEdit = Extract<Edit, { feature: string }>;

/** Returns the id of the object or node that the edit created, if any. */
export async function applyEdit(tx: Transaction, edit: Edit): Promise<string | undefined> {
  if (edit.kind !== "several" && edit.kind !== "delete") return applySingle(tx, edit);
  const edits = edit.kind === "several" ? edit.edits : [edit];
  // This loads the objects in one round trip, and keeps them in memory.
  const objects = await tx.getObjects(edits.flatMap((each) => ("object" in each ? each.object : [])));
  await allOrNothing(tx, async () => {
    for (const each of edits) {
      // An object may have gone with its container, or somebody else may have deleted it.
      const object = each.kind === "delete" ? objects.get(each.object) : undefined;
      if (each.kind !== "delete" || (object && meta(object).state !== "TRANSIENT")) await applySingle(tx, each);
    }
  });
  return undefined;
}

/**
 * Fails if an edit that had to wait would replace a committed value that its user has not seen. The transaction cannot
 * notice that, because it has had the commit before the edit.
 */
export async function requireUnchanged(tx: Transaction, edit: Edit, seen: string | number): Promise<void> {
  if (typeof seen === "number") return requireNoCommitSince(tx, seen);
  if (edit.kind !== "put" && edit.kind !== "remove") return;
  const object = await requireObject(tx, edit.object);
  if (tx.changesOf(object).some(({ feature }) => feature === edit.feature)) return;
  const value: unknown = object[edit.feature] ?? "";
  if (seen === (isObject(value) ? idOf(value) : textOf(value))) return;
  const typed = edit.kind === "put" && "text" in edit.value ? ` to "${shorten(edit.value.text)}"` : "";
  const message = `The ${edit.feature} of ${titleOf(object)} changed while your edit was waiting, so it was not set${typed}. Look at the new value, and edit it again.`;
  throw new OrreryError("FAILED_PRECONDITION", message);
}

/** A deletion or an edit of several objects reaches more than the page has shown, so any commit may stand in its way. */
async function requireNoCommitSince({ session, branch }: Transaction, position: number): Promise<void> {
  for await (const commit of session.history({ branch, limit: 1 })) {
    if (commit.position <= position) return;
    const message = `${commit.user} committed while your deletion or your edit of several objects was waiting, so it was not made. Look at the objects, and do it again.`;
    throw new OrreryError("FAILED_PRECONDITION", message);
  }
}

/** Returns the object that an edit is about. Only an edit that takes back another can be about a deleted one. */
export async function subjectOf(tx: Transaction, edit: Extract<Edit, { object: string }>): Promise<ModelObject> {
  const deleted = edit.kind === "takeBack" && tx.deletedObjects.find((object) => idOf(object) === edit.object);
  return deleted || requireObject(tx, edit.object);
}

async function applySingle(tx: Transaction, edit: SingleEdit): Promise<string | undefined> {
  if (edit.kind === "createNode") {
    return (await (edit.node === "folder" ? tx.createFolder(edit.path) : tx.createResource(edit.path))).id;
  }
  const object = await subjectOf(tx, edit);
  if (edit.kind === "delete") await tx.deleteWithReferences(object);
  else if (edit.kind === "takeBack") tx.takeBack(object, edit.feature);
  else if (edit.kind === "moveNode") await asNode(object)?.moveTo(edit.path);
  else return editFeature(tx, object, edit);
  return undefined;
}

async function editFeature(tx: Transaction, object: ModelObject, edit: FeatureEdit): Promise<string | undefined> {
  const feature = featuresOf(object).find(({ name }) => name === edit.feature);
  if (!feature) throw new OrreryError("INVALID_ARGUMENT", `It has no feature "${edit.feature}". Reload the page.`);
  const list = listOf(object, feature) as ModelList<unknown>;
  const index = feature.many ? indexOf(list, edit.entry) : 0;
  if (edit.kind === "move") return void list.move(index, edit.to);

  const old = list[index];
  const value = edit.kind === "put" ? await valueOf(tx, feature, edit.value) : undefined;
  // The other end of a two-way reference changes too, and so does whatever that end referred to.
  const { opposite } = feature;
  const displaced = opposite && !opposite.many && isObject(value) && isReadable(value) ? listOf(value, opposite) : [];
  await loadAll(tx, [old, ...displaced]);

  const created = edit.kind === "put" && "create" in edit.value ? (value as ModelObject) : undefined;
  if (created) await giveFreshIds(tx, created, object, feature);
  if (edit.kind === "remove" && holdsChildren(feature) && isObject(old)) await tx.deleteWithReferences(old);
  else if (feature.many) list.splice(index, index < list.length ? 1 : 0, ...(value === undefined ? [] : [value]));
  else if (value === undefined) meta(object).unset(feature.name);
  else object[feature.name] = value;
  return created && idOf(created);
}

async function valueOf(tx: Transaction, { dataType }: Feature, input: Input): Promise<unknown> {
  if ("text" in input) return dataType ? fromText(dataType, input.text) : input.text;
  return "id" in input ? requireObject(tx, input.id) : tx.create(input.create);
}

/** Without an entry, an edit applies to the end of the list. */
function indexOf(list: readonly unknown[], entry: { index: number; key: string } | undefined): number {
  if (!entry) return list.length;
  const { index, key } = entry;
  const found =
    index < list.length && keyOf(list[index]) === key ? index : [...list].findIndex((x) => keyOf(x) === key);
  if (found >= 0) return found;
  throw new OrreryError("NOT_FOUND", "That entry has left the list meanwhile. Look at the list again.");
}
