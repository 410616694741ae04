/**
 * Settling a conflict can bring an object back, or take it to another place, where its key has been given to another
 * object meanwhile. That is a conflict of its own (MERGE-11).
 */
import { describeKey, keysOf, labelWithId, parentOf, type Key, type State } from "@orrery/model";
import type { Handle } from "../../objects/handle.js";
import { childrenOf, subtreeOf } from "../../objects/subtrees.js";
import { complete } from "../../sync/loading.js";
import type { SharedKey } from "../rebase/shared-keys.js";
import type { EditableView } from "../state/editable-view.js";
import { committedPlace, placesBefore, resourceAmong } from "./places.js";

/** The parent of each edited object, or null if it is not in the model. */
export type Parents = ReadonlyMap<Handle, Handle | null>;

/** One object's key, with the resource or the container in which it must be unique. */
export interface Claim {
  readonly handle: Handle;
  readonly key: Key;
  readonly scope: Handle;
}

export function parentsIn({ objects }: EditableView): Parents {
  return new Map([...objects.touched].map((x) => [x, (x.attached && x.loaded && x.parent) || null]));
}

/** The keys that are there twice because objects have come back or moved since they had the `earlier` parents. */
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
  // A committed key can only meet one that the transaction has brought.
  const rivals = await claimsAround(
    view,
    claims.filter((claim) => !isCommitted(claim)),
    signal,
  );
  for (const handle of claims.length > 0 ? view.objects.touched : [])
    for (const claim of claimsOf(handle)) add(rivals, claim);

  const found = new Map<string, SharedKey>();
  for (const claim of claims) {
    for (const rival of rivals.get(textOf(claim)) ?? []) {
      if (rival.handle === claim.handle || found.has(`${rival.handle.id} ${textOf(claim)}`)) continue;
      if (await wasOnOneSide(view, claim, rival, returned, signal)) continue;
      const [own, other] = isCommitted(claim) ? [rival, claim] : [claim, rival];
      const shared = describeKey(own.key, own.handle.read());
      const what = `it has ${shared}, and so has ${labelWithId(other.handle.id, other.handle.read())} after a change`;
      const conflict = { savepoint: undefined, handle: own.handle, key: own.key, rival: other.handle.id, what };
      found.set(`${own.handle.id} ${textOf(claim)}`, conflict);
    }
  }
  return [...found.values()];
}

/** None unless it is loaded and in the model. */
export function claimsOf(handle: Handle): Claim[] {
  const keys = handle.loaded && handle.attached ? keysOf(handle.current as State) : [];
  return keys.flatMap((key) => {
    const scope = key.list ? (key.list.value as Handle) : resourceAmong(handle.lineage());
    return scope ? { handle, key, scope } : [];
  });
}

/** Equal for two claims that cannot both stand. */
export function textOf({ key, scope }: Claim): string {
  return `${scope.id} ${key.list?.feature.number ?? ""} ${key.text}`;
}

/** Loads the scopes of some claims, and gives all the claims in them by their texts. */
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
    for (const claim of claimsOf(handle)) add(all, claim);
  }
  return all;
}

function add(claims: Map<string, Claim[]>, claim: Claim): void {
  if (claims.get(textOf(claim))?.push(claim) === undefined) claims.set(textOf(claim), [claim]);
}

function isCommitted({ handle, key, scope }: Claim): boolean {
  const stored = handle.base && keysOf(handle.base).find(({ text }) => text === key.text);
  return stored !== undefined && scope === (stored.list ? stored.list.value : committedPlace(handle).resource);
}

/** Whether the repository has both, the transaction has brought both together, or both were there before a deletion. */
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
