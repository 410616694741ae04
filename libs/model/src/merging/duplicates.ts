/**
 * Finds the keys that a merged state has twice although neither side did. Of two such objects, one has a key that it
 * lacks on the target, and one has a key that it lacks on the source. The search therefore starts from the two sides'
 * changes. It reads a whole resource or list only if an object's key results from both sides' changes together.
 */
import { CONTENTS, NODE_CLASS, RESOURCE } from "../core/built-in.js";
import type { Change } from "../changes/change.js";
import { linksOf } from "../changes/links.js";
import { containerOf, parentOf, singleOf, type Revision } from "../core/revision.js";
import { idOf, type ObjectHandle } from "../core/value.js";
import { keyFilter, keysOf, mayBringKeys, type Key } from "./keys.js";
import type { Objects } from "./sides.js";

export interface Duplicate {
  readonly key: Key;
  /** The object that does not have this key in this scope on the target. */
  readonly id: string;
  readonly rival: string;
  /** Whether the rival has the key on the source. If so, the object `id` does not. */
  readonly rivalOnSource: boolean;
}

export interface Combination {
  readonly merged: Objects;
  readonly source: Objects;
  readonly target: Objects;
  /** The objects that differ between the target and the merged state. It may list more. */
  readonly brought: readonly string[];
  /** Whether settling conflicts has changed the merged state, so that it may have keys that neither side gave. */
  readonly settled?: boolean;
  /** Returns the objects that the target has changed since the base in a way that `matters`. It may return more. */
  changedOnTarget(matters: (change: Change) => boolean): Promise<readonly string[]>;
}

/** A key in its scope. */
interface Claim {
  readonly key: Key;
  /** The id of the resource or container in which the key must be unique. */
  readonly scope: string;
  readonly text: string;
}

type Holders = Map<string, { readonly claim: Claim; readonly ids: Set<string> }>;

export async function findDuplicates(combination: Combination): Promise<Duplicate[]> {
  const { brought } = combination;
  const merged = new Claims(combination.merged);
  const newToTarget = await merged.gained(brought, new Claims(combination.target));
  if (newToTarget.size === 0) return [];
  const theirs = await combination.changedOnTarget(keyFilter([...newToTarget.values()].map(({ claim }) => claim.key)));
  if (theirs.length === 0 && !combination.settled) return [];
  const newToSource = await merged.gained([...theirs, ...brought], new Claims(combination.source));

  const duplicates: Duplicate[] = [];
  for (const [text, { claim, ids }] of newToTarget) {
    const others = newToSource.get(text)?.ids;
    if (!others) continue;
    const isOwedToBoth = [...ids].some((id) => others.has(id));
    const residents = isOwedToBoth ? await merged.holdersOf(claim) : [];
    const candidates = [...new Set([...others, ...residents])].sort((a, b) => Number(ids.has(a)) - Number(ids.has(b)));
    const reported = new Set<string>();
    for (const id of ids) {
      const rival = candidates.find((x) => x !== id && !reported.has(x) && (others.has(id) || others.has(x)));
      if (rival === undefined) continue;
      reported.add(id);
      duplicates.push({ key: claim.key, id, rival, rivalOnSource: !others.has(rival) });
    }
  }
  return duplicates;
}

/** The keys of one state's objects, which are read on demand. */
class Claims {
  private readonly states = new Map<string, Revision | undefined>();
  private readonly owningResources = new Map<string, string | undefined>();
  private readonly scanned = new Map<string, Holders>();

  constructor(private readonly objects: Objects) {}

  /**
   * Returns the claims that some objects have here but not on a side. It includes the contents that moved with them to
   * another resource.
   */
  async gained(given: readonly string[], side: Claims): Promise<Holders> {
    await this.read(given);
    const living = [...new Set(given)].filter((id) => this.states.get(id)?.class.isA(NODE_CLASS) === false);
    await side.read(living);
    const ids = living.filter((id) => mayBringKeys(side.states.get(id), this.states.get(id) as Revision));
    await Promise.all([this.readUpwards(ids), side.readUpwards(ids)]);
    const relocated = ids.filter(
      (id) => side.states.get(id) && side.owningResourceOf(id) !== this.owningResourceOf(id),
    );
    const carried = (await this.below(relocated)).filter((id) => keysOf(this.states.get(id) as Revision).length > 0);
    await side.readUpwards(carried);
    return this.holdersAmong([...ids, ...carried], (id, { text }) => side.of(id).every((x) => x.text !== text));
  }

  async holdersOf({ key, scope, text }: Claim): Promise<string[]> {
    if (!this.scanned.has(scope)) {
      await this.readUpwards([scope]);
      this.scanned.set(scope, this.holdersAmong(await this.below([scope], key.list ? 1 : Infinity)));
    }
    return [...(this.scanned.get(scope)?.get(text)?.ids ?? [])];
  }

  private holdersAmong(ids: readonly string[], counts = (_id: string, _claim: Claim): boolean => true): Holders {
    const holders: Holders = new Map();
    for (const id of ids) {
      for (const claim of this.of(id).filter((candidate) => counts(id, candidate))) {
        const known = holders.get(claim.text);
        if (known) known.ids.add(id);
        else holders.set(claim.text, { claim, ids: new Set([id]) });
      }
    }
    return holders;
  }

  /** Returns an object's claims. An object that is in no resource, as during a conflict, has none. */
  private of(id: string): Claim[] {
    const state = this.states.get(id);
    const resource = state && this.owningResourceOf(id);
    if (!state || resource === undefined) return [];
    return keysOf(state).map((key) => {
      const scope = key.list ? idOf(key.list.value as string | ObjectHandle) : resource;
      return { key, scope, text: `${scope} ${key.list?.feature.number ?? ""} ${key.text}` };
    });
  }

  private owningResourceOf(id: string): string | undefined {
    const path = new Set<string>();
    let resource: string | undefined;
    for (let at: string | undefined = id; at !== undefined && !path.has(at);) {
      const state = this.states.get(at);
      resource = this.owningResources.get(at) ?? (state && idIn(singleOf(state, RESOURCE) as string | undefined));
      if (resource !== undefined) break;
      path.add(at);
      at = state && idIn(containerOf(state));
    }
    for (const step of path) this.owningResources.set(step, resource);
    return resource;
  }

  /** Returns the descendants of some objects, down to a depth. */
  private async below(roots: readonly string[], depth = Infinity): Promise<string[]> {
    const found = new Set<string>();
    for (let level = roots; level.length > 0 && depth > 0; depth--) {
      const pairs = level.flatMap((parent) => childrenOf(this.states.get(parent)).map((id) => ({ parent, id })));
      await this.read(pairs.map(({ id }) => id));
      const belongs = ({ parent, id }: { parent: string; id: string }): boolean => {
        const state = this.states.get(id);
        return state !== undefined && !found.has(id) && idIn(parentOf(state)) === parent;
      };
      level = pairs.filter(belongs).map(({ id }) => id);
      for (const id of level) found.add(id);
    }
    return [...found];
  }

  /** Reads objects and their containers, up to the roots of their resources. */
  private async readUpwards(ids: readonly string[]): Promise<void> {
    const seen = new Set(ids);
    for (let level = ids; level.length > 0;) {
      await this.read(level);
      const inner = level.flatMap((id) => this.states.get(id) ?? []).filter((x) => !singleOf(x, RESOURCE));
      level = [...new Set(inner.flatMap((state) => idIn(containerOf(state)) ?? []))].filter((id) => !seen.has(id));
      for (const id of level) seen.add(id);
    }
  }

  private async read(ids: readonly string[]): Promise<void> {
    const missing = [...new Set(ids)].filter((id) => !this.states.has(id));
    if (missing.length === 0) return;
    const found = await this.objects.get(missing);
    for (const id of missing) this.states.set(id, found.get(id));
  }
}

function idIn(value: string | ObjectHandle | undefined): string | undefined {
  return value === undefined ? undefined : idOf(value);
}

/** Returns the ids of an object's children, or of a resource's roots. */
export function childrenOf(state: Revision | undefined): string[] {
  const links = state ? linksOf<string | ObjectHandle>(state) : [];
  return links.filter(({ reference }) => reference.containment || reference === CONTENTS).map((x) => idOf(x.target));
}
