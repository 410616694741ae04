/**
 * Finds which objects of edited files are which stored ones. Strong evidence anywhere goes before weak evidence nearby:
 *
 * 1. The same `xmi:id` or ID attribute, in the same file or else in another.
 * 2. Among the children of a pair: the same keys or name, or the same content and links.
 * 3. The same, among all that is left: an object that was moved.
 * 4. Among the children of a pair: the same place in the list, and enough likeness.
 * 5. Enough likeness, among all that is left: an object that was moved and edited.
 * 6. The same place alone, for objects that have no name.
 *
 * Each step looks at an object a bounded number of times, so the whole takes about linear time.
 */
import { CONTENTS, singleOf, valueKey } from "@orrery/model";
import type { Document } from "../document.js";
import { commonRun, gaps, groups, inOrder, singles, uniques, unpaired, type Pair, type Sides } from "./align.js";
import { Forest, type Node } from "./forest.js";
import { ALIKE, likeness, linkedSignature, traitsOf, type Traits } from "./likeness.js";

/** An object is compared with the candidates up to this far from its place. */
const REACH = 16;

/** For the id of each object of `edited` that continues one of `stored`, the id of that. */
export function matchObjects(stored: readonly Document[], edited: readonly Document[]): Map<string, string> {
  const [old, now] = [new Forest(stored), new Forest(edited)];
  new Matcher().match([old.files, now.files], [old.objects, now.objects]);
  return new Map(now.objects.flatMap(({ id, partner }) => (partner ? [[id, partner.id]] : [])));
}

class Matcher {
  private readonly pairs: Pair[] = [];
  /** The lists of paired parents in which both sides have unpaired children. */
  private readonly lists: Sides[] = [];
  private descended = 0;
  private compared = 0;

  match(files: Sides, all: Sides): void {
    this.join(uniques(files, ({ path }) => path));
    for (const idOf of [({ xmiId }: Node) => xmiId, attributeId]) {
      for (const file of groups(all, ({ path }) => path)) this.join(uniques(file, idOf));
      this.join(uniques(all, idOf));
    }
    this.descend();

    this.join(uniques(all, (node) => (isDistinctive(node) ? node.exact : undefined)));
    this.join(singles(groups(all, ({ name }) => name)));
    this.descend();
    // A name that others have too is not enough.
    this.joinAlike(uniques(all, ({ name }) => name));
    this.compareLists();

    this.joinAlike(uniques(all, ({ deep }) => deep));
    this.joinAlike(uniques(all, ({ own }) => own));
    // From the leaves up, so that a whole chain of containers can follow its contents.
    for (const node of unpaired(all)[1].toReversed()) this.joinAlike(formerParentOfChildren(node));
    this.compareLists();

    for (const list of this.lists) {
      for (const gap of gaps(list)) {
        const kinds = groups(gap, ({ name, state }) => (name === undefined ? state.class : undefined));
        for (const kind of kinds) if (kind[0].length === kind[1].length) this.join(inOrder(kind));
      }
      this.compareLists();
    }
  }

  private join(pairs: readonly Pair[]): void {
    for (const pair of pairs) {
      const [old, now] = pair;
      if (old.partner || now.partner || !mayPair(old, now)) continue;
      [old.partner, now.partner] = [now, old];
      old.pair = now.pair = this.pairs.push(pair);
    }
  }

  private joinAlike(pairs: readonly Pair[]): void {
    this.join(pairs.filter(([old, now]) => likeness(traitsOf(old), traitsOf(now), false) >= ALIKE));
  }

  /** Step 2, below every pair that has not had it. */
  private descend(): void {
    for (; this.descended < this.pairs.length; this.descended++) {
      const [old, now] = this.pairs[this.descended] as Pair;
      const children: Sides = [old.children, now.children];
      if (old.parent && old.exact === now.exact) this.join(inOrder(children));
      for (const list of groups(children, ({ feature }) => feature)) {
        if (!hasCandidates(list)) continue;
        this.join(uniques(list, ({ name }) => name));
        this.join(uniques(list, ({ exact }) => exact));
        this.join(singles([list]).filter((pair) => pair.every(isItsPlace)));
        if (hasCandidates(list)) this.lists.push(list);
      }
    }
  }

  /** Step 4, in every list that has not had it. */
  private compareLists(): void {
    for (this.descend(); this.compared < this.lists.length; this.descend()) {
      const list = this.lists[this.compared++] as Sides;
      for (const gap of gaps(list)) this.join(commonRun(gap, linkedSignature));
      for (const twins of groups(unpaired(list), linkedSignature)) this.join(inOrder(twins));
      for (const gap of gaps(list)) {
        // In a long gap the counterpart may be out of reach, so what is equal but for its links narrows it first.
        if (gap.some(({ length }) => length > REACH)) this.join(commonRun(gap, ({ deep }) => deep));
      }
      for (const gap of gaps(list)) this.join(mostAlike(gap, true));
      this.join(mostAlike(unpaired(list), false));
    }
  }
}

function mayPair(old: Node, now: Node): boolean {
  const ids = [old.xmiId, now.xmiId];
  return old.state.class === now.state.class && (ids[0] === ids[1] || ids.includes(undefined));
}

function hasCandidates(list: Sides): boolean {
  return list.every((nodes) => nodes.some(({ partner }) => !partner));
}

function attributeId({ state }: Node): unknown {
  const feature = state.class.idAttribute;
  const value = feature && !feature.many ? singleOf(state, feature) : undefined;
  return value === undefined || value === null ? undefined : valueKey(value);
}

/** An object that is only a few values may well equal another by chance. */
function isDistinctive({ name, children, edges }: Node): boolean {
  return name !== undefined || children.length > 0 || edges.length > 0;
}

/** The only root of a file, or a nameless value of a single-valued containment. */
function isItsPlace({ feature, name }: Node): boolean {
  return feature === CONTENTS || (!feature.many && name === undefined);
}

function formerParentOfChildren(node: Node): Pair[] {
  const votes = new Map<Node, number>();
  for (const { partner } of node.children) {
    const parent = partner?.parent;
    if (parent && !parent.partner) votes.set(parent, (votes.get(parent) ?? 0) + 1);
  }
  const [best] = [...votes].sort(([, a], [, b]) => b - a);
  // With fewer votes they cannot be alike, and a large parent would be looked at again for each part of it.
  return best && best[1] * 4 >= best[0].children.length ? [[best[0], node]] : [];
}

/** The pairs that are alike: the most alike first, and among those the nearest. */
function mostAlike([old, now]: Sides, samePlace: boolean): Pair[] {
  if (old.length === 0 || now.length === 0) return [];
  const candidates = now.map(traitsOf);
  const found: { pair: Pair; score: number; distance: number }[] = [];
  old.map(traitsOf).forEach((traits, index) => {
    const fromEnd = index + now.length - old.length;
    const near = new Set<number>();
    for (let step = -REACH; step <= REACH; step++) near.add(index + step).add(fromEnd + step);
    for (const at of near) {
      const other: Traits | undefined = candidates[at];
      const score = other && mayPair(traits.node, other.node) ? likeness(traits, other, samePlace) : 0;
      if (other && score >= ALIKE)
        found.push({ pair: [traits.node, other.node], score, distance: Math.abs(at - index) });
    }
  });
  return found.sort((a, b) => b.score - a.score || a.distance - b.distance).map(({ pair }) => pair);
}
