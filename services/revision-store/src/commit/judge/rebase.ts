/** Turns the changes of a request, which were made on its base, into drafts on the head. */
import { forEachInSlices } from "@orrery/io";
import {
  applyDelta,
  applyEdits,
  blankState,
  describeFeature,
  Draft,
  indexOfValue,
  invertEdits,
  listOf,
  rebaseDeltas,
  RELINKED,
  ROOT_ID,
  sameValue,
  type Change,
  type Delta,
  type ListEdit,
  type Sequence,
  type State,
  type Value,
} from "@orrery/model";
import type { LoggedChange } from "../../leader/head.js";
import { changesSinceBase, reportConcurrent, reportValueConflict } from "./concurrent.js";
import type { WorkingSet } from "./working-set.js";

export async function rebase(work: WorkingSet, changes: Change[], perObjectConflicts: boolean): Promise<void> {
  await work.fetch(changes.map((change) => change.id));
  const outdated = changes.filter(
    ({ id, kind }) => kind !== "create" && (work.stored.get(id)?.position ?? Infinity) > work.base,
  );
  const since = await changesSinceBase(
    work,
    outdated.map((change) => change.id),
  );

  const seen = new Set<string>();
  const createdTwice: string[] = [];
  const concurrent: [string, readonly Delta[], State, LoggedChange[]][] = [];
  await forEachInSlices(drain(changes), (change) => {
    const { id, kind, class: type } = change;
    const current = work.stored.get(id)?.revision;
    const theirs = since.get(id) ?? [];
    if (seen.has(id) || work.drafts.has(id)) return work.report(id, undefined, "the commit has two changes for it");
    if (kind !== "create" || current) seen.add(id);
    if (kind === "create") {
      if (current && (work.stored.get(id)?.position ?? 0) > work.base) {
        createdTwice.push(id);
        return;
      }
      if (current) return work.report(id, undefined, "this id is taken");
      if (!type || type.abstract) return work.report(id, undefined, "a new object needs a class that is not abstract");
      work.drafts.set(id, new Draft(blankState(type)));
    } else if (!current) {
      if (theirs.length === 0) work.report(id, undefined, "there is no such object");
      else if (kind === "update") concurrent.push([id, change.deltas, { class: type, values: [] } as State, theirs]);
      return;
    } else if (type && type !== current.class) return work.report(id, undefined, `it is not a ${type.name}`);
    if (id === ROOT_ID) return work.report(id, undefined, "the root folder cannot be changed or deleted");
    if (kind === "delete") {
      work.deleted.add(id);
      return;
    }

    const draft = work.draft(id);
    const base = theirs.length > 0 ? listsBefore(draft, theirs) : draft;
    const deltas = resolve(work, id, base, change.deltas);
    if (theirs.length > 0) concurrent.push([id, deltas, base, theirs]);
    else for (const delta of deltas) draft.apply(delta);
  });
  work.refuseIfReported("INVALID_ARGUMENT");

  // Two merges of the same source, or two reverts of the same commit, create objects with the same ids.
  for (const [id, theirs] of await changesSinceBase(work, createdTwice)) {
    reportConcurrent(work, id, undefined, "you created it, and its id was used", theirs[0]);
  }
  for (const [id, mine, base, theirs] of concurrent) {
    if (perObjectConflicts || !work.stored.has(id)) {
      const fate = work.stored.has(id) ? "changed" : "deleted";
      const features = [...new Set(mine.map(({ feature }) => describeFeature(feature)))].join(", ");
      reportConcurrent(work, id, undefined, `you changed it (${features}), and it was ${fate}`, theirs.at(-1));
      continue;
    }
    const { deltas, conflicts, relinked } = rebaseDeltas(
      base,
      theirs.flatMap(({ change }) => change.deltas),
      mine,
    );
    for (const conflict of conflicts) await reportValueConflict(work, id, conflict, theirs);
    for (const feature of relinked) {
      const cause = theirs.findLast(({ change }) => change.deltas.some((delta) => delta.feature === feature));
      reportConcurrent(work, id, feature, RELINKED, cause);
    }
    for (const delta of deltas) work.draft(id).apply(delta);
  }
  work.refuseIfReported("CONFLICT");
}

/** Yields the items in order and removes each from the array, so that it can be garbage-collected. */
function* drain<T>(items: T[]): Generator<T> {
  for (items.reverse(); items.length > 0;) yield items.pop() as T;
}

/** Returns the state with its lists as they were before these changes. A rebase reads only the lists of its base. */
function listsBefore(state: State, changes: readonly LoggedChange[]): State {
  const values = state.values.slice();
  for (const delta of changes.flatMap(({ change }) => change.deltas).reverse()) {
    if (!delta.edits) continue;
    const slot = state.class.slotOf(delta.feature);
    values[slot] = applyDelta(values[slot], { ...delta, edits: invertEdits(delta.edits), unset: delta.wasUnset });
  }
  return { class: state.class, values };
}

/** Checks deltas against the state that they were made on, and fills in the indexes and values that they left out. */
function resolve(work: WorkingSet, id: string, base: State, deltas: readonly Delta[]): Delta[] {
  const resolved: Delta[] = [];
  for (const delta of deltas) {
    const { feature } = delta;
    if (base.class.slotOf(feature) < 0) work.report(id, feature, "its class stores no such feature");
    else if (resolved.some((other) => other.feature === feature)) work.report(id, feature, "it is changed twice");
    else if (!delta.edits) resolved.push(delta);
    else {
      let list = listOf(base, feature);
      const edits: ListEdit[] = [];
      for (const given of delta.edits) {
        const edit = resolveEdit(list, given);
        if (!edit) {
          work.report(id, feature, `the list, of ${list.length} entries, has no such index or entry to ${given.kind}`);
          break;
        }
        list = applyEdits(list, [edit]);
        edits.push(edit);
      }
      if (delta.unset && list.length > 0) edits.push({ kind: "remove", index: 0, values: list.toArray(), to: 0 });
      resolved.push({ ...delta, edits });
    }
  }
  return resolved;
}

/**
 * Returns undefined if the edit does not fit the list. A negative index means the end for an insert, and otherwise the
 * place of the edit's first value.
 */
function resolveEdit(list: Sequence<Value>, edit: ListEdit): ListEdit | undefined {
  const { kind, values, to } = edit;
  if (kind === "insert") {
    if (edit.index > list.length) return undefined;
    return { ...edit, index: edit.index < 0 ? list.length : edit.index };
  }
  const index = edit.index < 0 && values[0] !== undefined ? indexOfValue(list, values[0]) : edit.index;
  const count = Math.max(1, values.length);
  if (index < 0 || index + count > list.length) return undefined;
  if (kind === "move" && (count > 1 || to >= list.length)) return undefined;
  const found = list.slice(index, index + count);
  return values.every((value, i) => sameValue(value, found[i])) ? { kind, index, values: found, to } : undefined;
}
