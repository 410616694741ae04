/**
 * Resolving a conflict can restore or move an object to a place where another object has got its key meanwhile. That is
 * a new conflict (MERGE-11).
 */
import { describeKey, keysOf, labelWithId, parentOf, type Key, type State } from "@orrery/model";
import type { Handle } from "../../objects/handle.js";
import { childrenOf, subtreeOf } from "../../objects/subtrees.js";
import { addToGroup } from "../../support/groups.js";
import { complete } from "../../sync/loading.js";
import type { SharedKey } from "../rebase/shared-keys.js";
import type { EditableView } from "../state/editable-view.js";
import { committedPlace, placesBefore, resourceAmong } from "./places.js";

/** The parent of each edited object, or null if it is not in the model. */
type Parents = ReadonlyMap<Handle, Handle | null>;

/** One object's key, with the resource or the container in which it must be unique. */
export interface Claim {
  readonly handle: Handle;
  readonly key: Key;
  readonly scope: Handle;
}

export function parentsIn({ objects }: EditableView): Parents {
  return new Map([...objects.touched].map((x) => [x, (x.attached && x.loaded && x.parent) || null]));
}

/**
 * Returns the keys that are duplicated because objects have been restored or moved since they had the `earlier`
 * parents.
 */
export async function findReturnedKeys(
  view: EditableView,
  earlier: Parents,
  signal?: AbortSignal,
): Promise<SharedKey[]> {
  const roots = [...parentsIn(view)].flatMap(([handle, parent]) => {
    const old = earlier.has(handle) ? earlier.get(handle) : handle.base && parentOf(handle.base);
    return parent === null || old === parent ? [] : handle;
  });
  const relocated = roots.filter((x) => x.base && committedPlace(x).resource !== resourceAmong(x.lineage()));
  await complete(view, relocated, Infinity, signal);
  const returned = new Set(roots);
  for (const handle of returned) for (const child of childrenOf(handle)) returned.add(child);
  const claims = [...returned].flatMap(claimsOf);
  // A committed key can only conflict with a key that the transaction has introduced.
  const rivals = await claimsAround(
    view,
    claims.filter((claim) => !isCommitted(claim)),
    signal,
  );
  for (const handle of claims.length > 0 ? view.objects.touched : [])
    for (const claim of claimsOf(handle)) addToGroup(rivals, textOf(claim), claim);

  const found = new Map<string, SharedKey>();
  for (const claim of claims) {
    for (const rival of rivals.get(textOf(claim)) ?? []) {
      if (rival.handle === claim.handle || found.has(`${rival.handle.id} ${textOf(claim)}`)) continue;
      if (await wasOnOneSide(view, claim, rival, returned, signal)) continue;
      const own = isCommitted(claim) ? rival : claim;
      const other = own === claim ? rival : claim;
      const shared = describeKey(own.key, own.handle.read());
      const what = `it has ${shared}, and so has ${labelWithId(other.handle.id, other.handle.read())} after a change`;
      const conflict = { savepoint: undefined, handle: own.handle, key: own.key, rival: other.handle.id, what };
      found.set(`${own.handle.id} ${textOf(claim)}`, conflict);
    }
  }
  return [...found.values()];
}

/** Returns an object's keys with their scopes. It returns none unless the object is loaded and attached. */
export function claimsOf(handle: Handle): Claim[] {
  const keys = handle.loaded && handle.attached ? keysOf(handle.current as State) : [];
  return keys.flatMap((key) => {
    const scope = key.list ? (key.list.value as Handle) : resourceAmong(handle.lineage());
    return scope ? { handle, key, scope } : [];
  });
}

/** Returns a text that is equal for two claims exactly if they conflict. */
export function textOf({ key, scope }: Claim): string {
  return `${scope.id} ${key.list?.feature.number ?? ""} ${key.text}`;
}

/** Loads the scopes of some claims, and returns all the claims in those scopes, grouped by `textOf`. */
export async function claimsAround(
  view: EditableView,
  claims: readonly Claim[],
  signal: AbortSignal | undefined,
): Promise<Map<string, Claim[]>> {
  const lists = [...new Set(claims.filter(({ key }) => key.list).map(({ scope }) => scope))];
  const resources = [...new Set(claims.filter(({ key }) => !key.list).map(({ scope }) => scope))];
  await Promise.all([complete(view, lists, 1, signal), complete(view, resources, Infinity, signal)]);
  const all = new Map<string, Claim[]>();
  for (const handle of new Set([...lists.flatMap(childrenOf), ...resources.flatMap((x) => [...subtreeOf(x)])])) {
    for (const claim of claimsOf(handle)) addToGroup(all, textOf(claim), claim);
  }
  return all;
}

function isCommitted({ handle, key, scope }: Claim): boolean {
  const stored = handle.base && keysOf(handle.base).find(({ text }) => text === key.text);
  return stored !== undefined && scope === (stored.list ? stored.list.value : committedPlace(handle).resource);
}

/**
 * Returns whether one side already had this duplicate, which is then no conflict: the repository has both keys, the
 * transaction has brought in both together, or both existed before a deletion.
 */
async function wasOnOneSide(
  view: EditableView,
  claim: Claim,
  rival: Claim,
  returned: ReadonlySet<Handle>,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  if (isCommitted(claim)) return isCommitted(rival);
  if (!isCommitted(rival)) return returned.has(rival.handle);
  const deletedAt = view.edits.revived.get(claim.handle)?.deletedAt;
  if (deletedAt === undefined || !Number.isFinite(deletedAt)) return false;
  const pair = [claim.handle, rival.handle];
  const places = await placesBefore(view, pair, deletedAt, signal);
  return pair.every((handle) => {
    const place = places.get(handle);
    const old = place && keysOf(place.state).find(({ text }) => text === claim.key.text);
    return old !== undefined && claim.scope === (old.list ? old.list.value : place?.resource);
  });
}
