/** Describes uncommitted changes with their old and new values. */
import { meta, type FeatureChange, type ModelObject, type Transaction } from "@orrery/client";
import { groupBy } from "@orrery/model";
import type { EditedFeature, EditedObject, Responses, ValueChange } from "../api.js";
import { featureTitle } from "../reading/changes.js";
import { itemOf, loadAll, pathOf, titleOf } from "../reading/items.js";
import { valueChange } from "../reading/value-changes.js";
import { isEntry, isObject, shorten, textOf } from "../reading/values.js";

const PAGE_SIZE = 50;
const MAX_ENTRIES = 10;

/** Lists one page of the edited objects. A deleted object stands for its contents too. */
export async function editedObjects(tx: Transaction | undefined, wanted: number): Promise<Responses["editedObjects"]> {
  if (!tx) return { total: 0, offset: 0, pageSize: PAGE_SIZE, objects: [] };
  const deleted = groupBy(tx.deletedObjects, outermostOf);
  const all = [...deleted.keys(), ...tx.newObjects, ...tx.changedObjects];
  const offset = PAGE_SIZE * Math.floor(Math.max(0, Math.min(wanted, all.length - 1)) / PAGE_SIZE);
  const objects = all.slice(offset, offset + PAGE_SIZE).map(async (object): Promise<EditedObject> => {
    const subtree = deleted.get(object);
    if (subtree) return { ...(await describeObject(tx, object, [])), contents: subtree.length - 1 };
    const changes = tx.changesOf(object);
    return describeObject(tx, object, meta(object).state === "NEW" ? initialValuesAmong(object, changes) : changes);
  });
  return { total: all.length, offset, pageSize: PAGE_SIZE, objects: await Promise.all(objects) };
}

export async function describeObject(
  tx: Transaction,
  object: ModelObject,
  changes: readonly FeatureChange[],
): Promise<EditedObject> {
  // The notes on a file's layout are not the user's own edits.
  const byFeature = groupBy(
    changes.filter(({ feature }) => feature !== "$unwritten"),
    ({ feature }) => feature,
  );
  const described = [...byFeature].map(([feature, steps]) => describeFeature(tx, feature, steps));
  const [features] = await Promise.all([Promise.all(described), loadAll(tx, [object])]);
  const item = itemOf(object);
  return { item, path: item.state === "deleted" ? null : pathOf(object), features };
}

async function describeFeature(tx: Transaction, name: string, steps: readonly FeatureChange[]): Promise<EditedFeature> {
  const shown = steps.slice(0, MAX_ENTRIES);
  const values = shown.flatMap(({ oldValue, newValue }) => [oldValue, newValue]);
  await loadAll(tx, values.map(innerValueOf));
  return {
    name,
    title: featureTitle(name),
    many: steps.some(({ index }) => index !== undefined),
    changes: shown.filter(({ kind }) => kind !== "move").map(describeChange),
    moved: shown.flatMap(({ kind, newValue }) => (kind === "move" ? shorten(wordsFor(newValue) ?? "") : [])),
    more: steps.length - shown.length,
  };
}

function describeChange({ oldValue, newValue }: FeatureChange): ValueChange {
  const before = wordsFor(oldValue);
  const after = wordsFor(newValue);
  // The names of two objects are not two versions of one text.
  return isObject(innerValueOf(oldValue)) ? { before, after } : valueChange(before, after);
}

function wordsFor(value: unknown): string | undefined {
  if (value === null) return undefined;
  if (isEntry(value)) return `${wordsFor(value.value)} (${value.feature})`;
  if (!isObject(value)) return textOf(value);
  const { type, name, access } = itemOf(value);
  return access === "none" ? `${type} (no access)` : name || titleOf(value);
}

function innerValueOf(value: unknown): unknown {
  return isEntry(value) ? value.value : value;
}

/** A new object has no old values, and its contents are listed by themselves. */
function initialValuesAmong(object: ModelObject, changes: readonly FeatureChange[]): FeatureChange[] {
  const type = meta(object).class;
  return changes.filter(({ feature }) => !type.feature(feature)?.containment).map((x) => ({ ...x, oldValue: null }));
}

/** Returns the object that a deleted one was deleted with. */
function outermostOf(object: ModelObject): ModelObject {
  const line = new Set([object]);
  for (const each of line) {
    const parent = meta(each).permission === "NONE" ? null : (meta(each).container ?? meta(each).resource);
    if (parent && meta(parent).state === "TRANSIENT" && meta(parent).id !== null) line.add(parent);
  }
  return [...line].at(-1) ?? object;
}
