/**
 * Matches the objects of edited files with stored objects. Strong evidence anywhere takes precedence over weak evidence
 * nearby, so the steps are:
 *
 * 1. The same `xmi:id` or ID attribute, in the same file or else in another.
 * 2. Among the children of a pair: the same keys or name, unless the content outweighs it, or the same content and links.
 * 3. The same tests among all remaining objects, which finds an object that was moved.
 * 4. Among the children of a pair: the same place in the list, and enough likeness.
 * 5. Enough likeness among all remaining objects, which finds an object that was moved and edited.
 * 6. The same place alone, for objects that have no name.
 *
 * A pair is a guess if the evidence for it is weak, or if other evidence points elsewhere. Each step looks at an object
 * a bounded number of times, so matching takes roughly linear time.
 */
import { CONTENTS, singleOf, valueKey } from "@orrery/model";
import type { Document } from "../document/document.js";
import { commonRun, gaps, groups, inOrder, singles, uniques, unpaired, type Pair, type Sides } from "./align.js";
import { contestNames, withStrayValues } from "./contested-names.js";
import { Forest, type Node } from "./forest.js";
import { ALIKE, contentLikeness, likeness, linkedSignature, traitsOf, type Traits } from "./likeness.js";

/** An object is compared only with candidates up to this many places from its own. */
export const REACH = 16;

/** Two candidates whose likeness is this close cannot be told apart. */
const TIE = 0.05;

export interface Matching {
  /** Maps the id of each edited object that matches a stored object to the stored object's id. */
  readonly ids: Map<string, string>;
  /** The stored objects whose match is uncertain. They may really correspond to another object, or to none. */
  readonly guessed: string[];
}

export function matchObjects(stored: readonly Document[], edited: readonly Document[]): Matching {
  const old = new Forest(stored);
  const now = new Forest(edited);
  const matcher = new Matcher();
  matcher.match([old.files, now.files], [old.objects, now.objects]);
  return {
    ids: new Map(now.objects.flatMap(({ id, partner }) => (partner ? [[id, partner.id]] : []))),
    guessed: matcher.guesses([old.objects, now.objects]).map(({ id }) => id),
  };
}

class Matcher {
  private readonly pairs: Pair[] = [];
  /** The lists of paired parents in which both sides have unpaired children. */
  private readonly lists: Sides[] = [];
  /** The old nodes whose pairing is doubtful. */
  private readonly doubtful = new Set<Node>();
  /** The number of pairs that were found by ids. */
  private identified = 0;
  private descended = 0;
  private compared = 0;

  match(files: Sides, all: Sides): void {
    this.join(uniques(files, ({ path }) => path));
    for (const idOf of [({ xmiId }: Node) => xmiId, attributeId]) {
      for (const file of groups(all, ({ path }) => path)) this.join(uniques(file, idOf));
      this.join(uniques(all, idOf));
    }
    this.identified = this.pairs.length;
    this.descend();

    this.join(uniques(all, (node) => (isDistinctive(node) ? node.exact : undefined)));
    this.join(
      singles(groups(all, ({ name }) => name)),
      (old, now) => old.hasContent && contentLikeness(old, now) < ALIKE,
    );
    this.descend();
    // A name that other objects also have is not enough without likeness.
    this.joinAlike(uniques(all, ({ name }) => name));
    this.compareLists();

    this.joinAlike(uniques(all, ({ deep }) => deep));
    this.joinAlike(uniques(all, ({ own }) => own));
    // Work from the leaves up, so that a whole chain of containers can follow its contents.
    for (const node of unpaired(all)[1].toReversed()) this.joinAlike(formerParentOfChildren(node));
    this.compareLists();

    for (const list of this.lists) {
      for (const gap of gaps(list)) {
        const kinds = groups(gap, ({ name, state }) => (name === undefined ? state.class : undefined));
        for (const kind of kinds) if (kind[0].length === kind[1].length) this.join(inOrder(kind), () => true);
      }
      this.compareLists();
    }
  }

  /** Returns the old nodes of the doubtful pairs, and those that were paired only because they are inside one. */
  guesses(all: Sides): Node[] {
    for (const node of withStrayValues(all)) this.doubtful.add(node);
    if (this.doubtful.size === 0) return [];
    const unmistakable = new Set(
      singles(groups(all, (node) => (isDistinctive(node) ? node.deep : undefined))).flatMap(([old, now]) =>
        old.partner === now ? [old] : [],
      ),
    );
    const guessed = new Set<Node | undefined>();
    for (const node of all[0].filter(({ pair }) => pair > this.identified)) {
      if (this.doubtful.has(node) || (guessed.has(node.parent) && !unmistakable.has(node))) guessed.add(node);
    }
    return all[0].filter((node) => guessed.has(node));
  }

  private join(pairs: readonly Pair[], isGuess?: (old: Node, now: Node) => boolean): void {
    for (const pair of pairs) {
      const [old, now] = pair;
      if (old.partner || now.partner || !mayPair(old, now)) continue;
      if (isGuess?.(old, now)) this.doubtful.add(old);
      old.partner = now;
      now.partner = old;
      old.pair = this.pairs.push(pair);
      now.pair = old.pair;
    }
  }

  private joinAlike(pairs: readonly Pair[]): void {
    const alike = pairs.filter(([old, now]) => likenessOf(old, now) >= ALIKE);
    this.join(alike, (old, now) => !isDistinctive(old) || likenessOf(old, now) <= ALIKE);
  }

  private joinByName(list: Sides): void {
    const namesakes = uniques(list, ({ name }) => name);
    const { byContent, doubtful } = contestNames(list, namesakes);
    for (const node of doubtful) this.doubtful.add(node);
    this.join(byContent);
    this.join(namesakes, isReplaced);
  }

  /**
   * Pairs equal objects. If their number has changed, the pairs are guesses, because it is unknown which were added or
   * removed.
   */
  private joinEqual(gap: Sides, keyOf: (node: Node) => number): void {
    const pairs = commonRun(gap, keyOf);
    const twins = gap[0].length === gap[1].length ? [] : groups(gap, keyOf);
    const uneven = new Set(twins.flatMap(([old, now]) => (old.length === now.length ? [] : old)));
    this.join(pairs, (old) => uneven.has(old));
  }

  /**
   * Pairs the most alike objects. A pair is a guess if it is alike only because of its place, or if a rival with no
   * better partner comes close.
   */
  private joinMostAlike(sides: Sides, samePlace: boolean): void {
    const candidates = mostAlike(sides, samePlace);
    const scores = new Map<Node, number>();
    for (const { pair, score } of candidates) {
      const [old, now] = pair;
      if (!old.partner && !now.partner) {
        this.join([pair], () => likenessOf(old, now) < ALIKE);
        for (const node of pair) scores.set(node, score);
      } else if (pair.every((node) => (scores.get(node) ?? 0) - score <= TIE)) {
        this.doubtful.add(old).add(now.partner ?? old);
      }
    }
  }

  /** Runs step 2 below every pair for which it has not run yet. */
  private descend(): void {
    for (; this.descended < this.pairs.length; this.descended++) {
      const [old, now] = this.pairs[this.descended] as Pair;
      const children: Sides = [old.children, now.children];
      if (old.parent && old.exact === now.exact) this.join(inOrder(children));
      for (const list of groups(children, ({ feature }) => feature)) {
        if (!hasCandidates(list)) continue;
        this.joinByName(list);
        this.join(uniques(list, ({ exact }) => exact));
        this.join(singles([list]).filter((pair) => pair.every(isItsPlace)));
        if (hasCandidates(list)) this.lists.push(list);
      }
    }
  }

  /** Runs step 4 in every list for which it has not run yet. */
  private compareLists(): void {
    for (this.descend(); this.compared < this.lists.length; this.descend()) {
      const list = this.lists[this.compared++] as Sides;
      for (const gap of gaps(list)) this.joinEqual(gap, linkedSignature);
      for (const twins of groups(unpaired(list), linkedSignature)) {
        this.join(inOrder(twins), () => twins.some(({ length }) => length > 1));
      }
      for (const gap of gaps(list)) {
        // In a long gap the counterpart may be out of reach, so first pair the objects that are equal except for their
        // links.
        if (gap.some(({ length }) => length > REACH)) this.joinEqual(gap, ({ deep }) => deep);
      }
      for (const gap of gaps(list)) this.joinMostAlike(gap, true);
      this.joinMostAlike(unpaired(list), false);
    }
  }
}

function mayPair(old: Node, now: Node): boolean {
  const ids = [old.xmiId, now.xmiId];
  return old.state.class === now.state.class && (ids[0] === ids[1] || ids.includes(undefined));
}

function likenessOf(old: Node, now: Node): number {
  return likeness(traitsOf(old), traitsOf(now), false);
}

/** Whether two objects with the same name both have values and children, but none in common. */
function isReplaced(old: Node, now: Node): boolean {
  const isFull = ({ values, children }: Node): boolean => values.length > 0 && children.length > 0;
  return isFull(old) && isFull(now) && contentLikeness(old, now) === 0;
}

function hasCandidates(list: Sides): boolean {
  return list.every((nodes) => nodes.some(({ partner }) => !partner));
}

function attributeId({ state }: Node): unknown {
  const feature = state.class.idAttribute;
  const value = feature && !feature.many ? singleOf(state, feature) : undefined;
  return value === undefined || value === null ? undefined : valueKey(value);
}

/** Whether an object is unlikely to equal another by chance, as one with only a few values might. */
function isDistinctive({ name, children, edges }: Node): boolean {
  return name !== undefined || children.length > 0 || edges.length > 0;
}

/**
 * Whether a node is identified by its place: the only root of a file, or a nameless value of a single-valued
 * containment.
 */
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
  // With fewer votes the two cannot be alike, and a large parent would be examined again for each group of its
  // children.
  return best && best[1] * 4 >= best[0].children.length ? [[best[0], node]] : [];
}

/** Returns the pairs that are alike, sorted by likeness and then by distance. */
function mostAlike([old, now]: Sides, samePlace: boolean): { pair: Pair; score: number }[] {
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
  return found.sort((a, b) => b.score - a.score || a.distance - b.distance);
}
