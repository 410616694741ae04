/** Finds the IDs and keys that a transaction's edits bring into a resource or a list that already has them. */
import { groupBy, keysOf, parentOf, RESOURCE_CLASS, sameValue, searchedFeatures, singleOf } from "@orrery/model";
import type { Key } from "@orrery/model";
import type { EditableView } from "../../edits/state/editable-view.js";
import { handleOf, type Handle } from "../../objects/handle.js";
import { childrenOf, subtreeOf } from "../../objects/subtrees.js";
import { complete, isHeld } from "../../sync/loading.js";
import { Queries } from "../queries/queries.js";

/** Up to this many IDs are looked up in the server's search index. For more, their resource is loaded. */
const MAX_SEARCHES = 20;
/** A shorter text is part of too many names and ids, and the index does not hold all of a longer one. */
const SEARCHED_LENGTH = { min: 4, max: 200 };

interface Claim {
  readonly handle: Handle;
  readonly key: Key;
  /** The container of a keyed list, or the resource for an ID. */
  readonly scope: Handle | undefined;
}

export async function findAddedDuplicates(
  view: EditableView,
  edited: readonly Handle[],
  signal: AbortSignal | undefined,
): Promise<(Claim & { other: Handle })[]> {
  // An object that moves to another resource takes the IDs of its contents along.
  const relocated = edited.filter((handle) => handle.base && resourceOf(handle) !== committedResourceOf(handle));
  await complete(view, relocated, Infinity, signal);
  const candidates = new Set([...edited, ...relocated.flatMap((root) => [...subtreeOf(root)])]);
  const brought = [...candidates].flatMap(claimsOf).filter(isBrought);

  const duplicates: (Claim & { other: Handle })[] = [];
  for (const [scope, claims] of groupBy(brought, (claim) => claim.scope)) {
    const rivals = scope ? await rivalsOf(view, scope, claims, signal) : [];
    const inScope = [...new Set([...claims.map(({ handle }) => handle), ...rivals])].flatMap(claimsOf);
    const holders = groupBy(
      inScope.filter((claim) => claim.scope === scope),
      ({ key }) => textOf(key),
    );
    for (const claim of claims) {
      const other = holders.get(textOf(claim.key))?.find(({ handle }) => handle !== claim.handle);
      if (other) duplicates.push({ ...claim, other: other.handle });
    }
  }
  return duplicates;
}

function claimsOf(handle: Handle): Claim[] {
  if (!isHeld(handle) || handle.hidden) return [];
  return keysOf(handle.read()).map((key) => ({
    handle,
    key,
    scope: key.list ? (key.list.value as Handle) : resourceOf(handle),
  }));
}

function isBrought({ handle, key, scope }: Claim): boolean {
  const former = handle.base && keysOf(handle.base).find(({ text }) => text === key.text);
  if (!former) return true;
  return key.list ? !sameValue(key.list, former.list) : scope !== committedResourceOf(handle);
}

/** Loads the objects that may have one of the keys. */
async function rivalsOf(
  view: EditableView,
  scope: Handle,
  claims: readonly Claim[],
  signal: AbortSignal | undefined,
): Promise<Handle[]> {
  if (scope.class !== RESOURCE_CLASS) {
    await complete(view, [scope], 1, signal);
    return childrenOf(scope);
  }
  const texts = claims.flatMap((claim) => searchTextOf(claim) ?? []);
  if (texts.length < claims.length || texts.length > MAX_SEARCHES) {
    await complete(view, [scope], Infinity, signal);
    return [...subtreeOf(scope)];
  }
  const queries = new Queries(view);
  const found: Handle[][] = [];
  for (const text of texts) found.push((await queries.search(text, { signal })).map(handleOf));
  return found.flat();
}

function searchTextOf({ handle, key }: Claim): string | undefined {
  const state = handle.read();
  const [feature] = key.features;
  const value = searchedFeatures(state.class).ids.includes(feature) && singleOf(state, feature);
  const fits = typeof value === "string" && value.length >= SEARCHED_LENGTH.min && value.length <= SEARCHED_LENGTH.max;
  return fits ? value : undefined;
}

function textOf({ list, text }: Key): string {
  return `${list?.feature.number ?? ""} ${text}`;
}

function resourceOf(handle: Handle): Handle | undefined {
  return [...handle.lineage()].find((each) => each.class === RESOURCE_CLASS);
}

function committedResourceOf(handle: Handle): Handle | undefined {
  const line = handle.lineage(({ base }) => base && (parentOf(base) as Handle | undefined));
  return [...line].find((each) => each.class === RESOURCE_CLASS);
}
