/**
 * Finds the keys that two objects would share if a transaction's edits were combined with a remote commit (MERGE-11).
 */
import {
  applyChange,
  describeKey,
  diffStates,
  findDuplicates,
  findTwins,
  keyFilter,
  keysOf,
  labelWithId,
  mayBringKeys,
  mergeObject,
  parentOf,
  redirected,
  type Combination,
  type Delta,
  type Key,
  type Objects,
  type Revision,
  type Twins,
} from "@orrery/model";
import type { Handle } from "../../objects/handle.js";
import type { SavepointState } from "../state/edit-state.js";
import type { EditableView } from "../state/editable-view.js";
import type { LocalState } from "../state/local-state.js";
import { reshaped } from "../state/reshaping.js";
import type { Preview } from "./preview.js";

export interface SharedKey {
  /** The savepoint whose edits have the duplicate, or undefined for the current edits. */
  readonly savepoint: SavepointState | undefined;
  readonly handle: Handle;
  readonly key: Key;
  readonly rival: string;
  /** The description for the conflict's message. */
  readonly what: string;
}

export interface SharedKeys {
  readonly conflicts: readonly SharedKey[];
  /** The transaction's new objects that the commit has added too. */
  readonly twins: Twins;
}

export const NO_SHARED_KEYS: SharedKeys = { conflicts: [], twins: new Map() };

/** Returns whether the edits may introduce a key, now or at a savepoint. */
export function bringsKeys({ objects, edits }: EditableView): boolean {
  for (const handle of objects.touched) if (mayIntroduceKeys(handle)) return true;
  return edits.savepoints.some(({ states }) => [...states.values()].some(mayIntroduceKeys));
}

export async function findSharedKeys(preview: Preview): Promise<SharedKeys> {
  const { view } = preview;
  const conflicts: SharedKey[] = [];
  let twins = NO_SHARED_KEYS.twins;
  for (const savepoint of [undefined, ...view.edits.savepoints]) {
    const states = savepoint?.states ?? new Map([...view.objects.touched].map((handle) => [handle, handle]));
    if (!mayShareKeys(preview, [...states.values()].filter(mayIntroduceKeys))) continue;
    const handles = new Map([...states.keys()].map((handle) => [handle.id, handle]));
    const combination = combinationOf(preview, new Map([...states].map(([{ id }, state]) => [id, state])));
    const duplicates = await findDuplicates(combination);
    if (!savepoint) twins = await findTwins(duplicates, combination);
    for (const { id, key, rival } of duplicates.filter((duplicate) => savepoint ?? !twins.has(duplicate.id))) {
      const merged = await combination.merged.get([id, rival]);
      const shared = describeKey(key, merged.get(id) as Revision);
      const what = `it has ${shared}, and so has ${labelWithId(rival, merged.get(rival) as Revision)} after a change`;
      conflicts.push({ savepoint, handle: handles.get(id) ?? view.objects.resolve(id), key, rival, what });
    }
  }
  // Install the fetched objects, because the next commit will need the same ones.
  preview.load();
  return { conflicts, twins };
}

/**
 * Replaces the transaction's new objects with the equal ones that the commit has added. The replaced objects count as
 * deleted by that commit. Returns the deltas that listeners should see.
 */
export function uniteTwins(view: EditableView, twins: Twins, position: number): [Handle, Delta][] {
  const seen: [Handle, Delta][] = [];
  for (const handle of twins.size > 0 ? [...view.objects.touched] : []) {
    const { draft } = handle;
    if (!draft) continue;
    if (twins.has(handle.id)) {
      Object.assign(handle, { deletedAt: position, draft: undefined, conflicts: undefined });
      view.objects.untouch(handle);
    } else {
      for (const delta of diffStates(draft, {
        class: draft.class,
        values: redirected(draft, twins, { refer: view.objects.resolve }),
      })) {
        draft.apply(delta);
        seen.push([handle, delta]);
      }
    }
    view.watcher?.note([handle]);
  }
  return seen;
}

function mayIntroduceKeys({ base, draft, removed }: LocalState): boolean {
  return draft !== undefined && !removed && mayBringKeys(base, draft);
}

/** A quick test that rules out most commits. It cannot rule out a move, since the moved subtree may not be loaded. */
function mayShareKeys({ changes }: Preview, bringing: readonly LocalState[]): boolean {
  if (bringing.length === 0) return false;
  if (bringing.some(({ base, draft }) => base && draft && parentOf(base) !== parentOf(draft))) return true;
  return [...changes.values()].some(keyFilter(bringing.flatMap(({ draft }) => (draft ? keysOf(draft) : []))));
}

/**
 * Presents the two sides as a merge, with the local edits as the source and the state after the commit as the target.
 */
function combinationOf(preview: Preview, locals: ReadonlyMap<string, LocalState>): Combination {
  const { changes, metamodel } = preview;
  const baseOf = (id: string): Revision | undefined => {
    const base = preview.before(id);
    return base && reshaped(base, metamodel);
  };
  const mineOf = (id: string): Revision | undefined => {
    const { draft, removed } = locals.get(id) ?? {};
    if (removed) return undefined;
    return draft ? reshaped({ id, version: 0, class: draft.class, values: draft.values }, metamodel) : baseOf(id);
  };
  const theirsOf = (id: string): Revision | undefined => {
    const change = changes.get(id);
    if (!change) return baseOf(id);
    return change.kind === "delete" ? undefined : applyChange(baseOf(id), change);
  };
  const mergedOf = (id: string): Revision | undefined => {
    if (!locals.has(id)) return theirsOf(id);
    const base = baseOf(id);
    // Where the two conflict, the transaction goes on showing its own value.
    return mergeObject({ source: theirsOf(id), target: mineOf(id), sourceBase: base, targetBase: base }).revision;
  };
  const reader = (stateOf: (id: string) => Revision | undefined): Objects => ({
    async get(ids) {
      await preview.fetch(ids.filter((id) => !locals.has(id)));
      return new Map(ids.flatMap((id) => stateOf(id) ?? []).map((revision) => [revision.id, revision]));
    },
  });
  return {
    merged: reader(mergedOf),
    source: reader(mineOf),
    target: reader(theirsOf),
    brought: [...locals].flatMap(([id, local]) => (mayIntroduceKeys(local) ? id : [])),
    changedOnTarget: (matters) => Promise.resolve([...changes.values()].filter(matters).map(({ id }) => id)),
  };
}
