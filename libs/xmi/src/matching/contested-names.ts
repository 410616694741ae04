/**
 * Finds the siblings whose content points to a different partner than their name does. Names can move from one object
 * to another, for example when a list is renumbered.
 */
import { groups, unpaired, type Pair, type Sides } from "./align.js";
import type { Node } from "./forest.js";
import { mix } from "./hash.js";
import { ALIKE, colourOf, contentLikeness, weightOfChild } from "./likeness.js";

/** A name counts as much as one other value. */
const WEIGHT_OF_NAME = 1;

export interface Contest {
  /** The pairs whose content outweighs their names, with the strongest first. */
  readonly byContent: Pair[];
  /** The old nodes for which name and content disagree, whichever wins. */
  readonly doubtful: Node[];
}

/** What two nodes share, and none of their siblings has. */
interface Evidence {
  readonly pair: Pair;
  weight: number;
  /**
   * Whether the evidence includes an attribute's value. Children and links often move between objects, but values
   * seldom do.
   */
  hasValue: boolean;
}

export function contestNames(list: Sides, namesakes: readonly Pair[]): Contest {
  const contest: Contest = { byContent: [], doubtful: [] };
  const changed = namesakes.filter(([old, now]) => old.body !== now.body);
  if (changed.length === 0) return contest;
  const namesakeOf = new Map(namesakes.flatMap(([old, now]) => [[old, now] as const, [now, old] as const]));
  const isOpen = (node: Node): boolean => !node.partner && namesakeOf.get(node)?.body !== node.body;
  const all = evidenceIn(list, isOpen);
  const support = new Map(
    all.flatMap(({ pair, weight }) =>
      namesakeOf.get(pair[0]) === pair[1] ? pair.map((x) => [x, weight] as const) : [],
    ),
  );

  for (const { pair, weight, hasValue } of all.sort((a, b) => b.weight - a.weight)) {
    const [old, now] = pair;
    const challenged = pair.filter((node) => namesakeOf.has(node));
    if (challenged.length === 0) continue;
    const lead = weight - Math.max(...challenged.map((node) => support.get(node) ?? 0));
    const isRenumbered = old.stem !== undefined && old.stem === now.stem;
    const counts = hasValue || isRenumbered ? lead > 0 : lead > WEIGHT_OF_NAME;
    if (!counts || contentLikeness(old, now) < ALIKE) continue;
    contest.doubtful.push(old, namesakeOf.get(now) ?? old);
    // If all children went to an object with a new name, they were more likely moved there, as into a new superclass.
    if (lead > WEIGHT_OF_NAME && (hasValue || isRenumbered || challenged.length === 2)) contest.byContent.push(pair);
  }

  // Content that several siblings share identifies no partner, but may show that the numbering has shifted.
  const [olds, nows] = unpaired(list);
  const shifted = groups([olds.filter(isOpen), nows.filter(isOpen)], ({ stem, body, hasContent }) =>
    stem !== undefined && hasContent ? mix(stem, body) : undefined,
  );
  for (const [before, after] of shifted)
    contest.doubtful.push(...before, ...after.flatMap((now) => namesakeOf.get(now) ?? []));
  return contest;
}

/** Returns the old nodes that kept their names while a unique value moved between them and an object elsewhere. */
export function withStrayValues(all: Sides): Node[] {
  const isEdited = (node: Node | undefined): node is Node =>
    node?.name !== undefined && node.name === node.partner?.name && node.own !== node.partner.own;
  if (!all[0].some(isEdited)) return [];
  const [before, after] = all.map(soleHolders) as [Map<number, Node | null>, Map<number, Node | null>];
  return [...before].flatMap(([value, old]) => {
    const now = after.get(value);
    if (!old || !now || old.partner === now || old.state.class !== now.state.class) return [];
    const involved = [old, now.partner].filter(isEdited);
    return involved.filter(({ stem }) => stem !== undefined || contentLikeness(old, now) > ALIKE);
  });
}

/** Maps each value to the node that has it, or to null if several do. */
function soleHolders(nodes: readonly Node[]): Map<number, Node | null> {
  const holders = new Map<number, Node | null>();
  for (const node of nodes) for (const value of node.values) holders.set(value, holders.has(value) ? null : node);
  return holders;
}

function evidenceIn(list: Sides, isOpen: (node: Node) => boolean): Evidence[] {
  const [before, after] = list.map(rareTraits) as [Map<number, Holding | null>, Map<number, Holding | null>];
  const found = new Map<Node, Map<Node, Evidence>>();
  for (const [trait, old] of before) {
    const now = after.get(trait);
    if (!old || !now || !isOpen(old.node) || !isOpen(now.node) || old.node.state.class !== now.node.state.class)
      continue;
    const ofOld = found.get(old.node) ?? new Map<Node, Evidence>();
    const evidence = ofOld.get(now.node) ?? { pair: [old.node, now.node], weight: 0, hasValue: false };
    evidence.weight += Math.min(old.weight, now.weight);
    evidence.hasValue ||= old.isValue;
    found.set(old.node, ofOld.set(now.node, evidence));
  }
  return [...found.values()].flatMap((ofOld) => [...ofOld.values()]);
}

interface Holding {
  readonly node: Node;
  readonly weight: number;
  readonly isValue: boolean;
}

/** Maps each trait to the node that has it, or to null if several do. */
function rareTraits(nodes: readonly Node[]): Map<number, Holding | null> {
  const holdings = new Map<number, Holding | null>();
  for (const node of nodes) {
    const add = (trait: number, weight: number, isValue = false): void => {
      const other = holdings.get(trait);
      holdings.set(trait, other === undefined || other?.node === node ? { node, weight, isValue } : null);
    };
    for (const value of node.values) add(value, 1, true);
    for (const { label, other } of node.edges) {
      add(mix(label, typeof other === "number" ? other : colourOf(other)), 1 / node.edges.length);
    }
    for (const child of node.children) {
      // A child may have been renumbered along with its parent, or edited under its name.
      const looks = child.name !== undefined && child.hasContent ? [colourOf(child), child.body] : [colourOf(child)];
      for (const look of looks) add(look, weightOfChild(node) / looks.length);
    }
  }
  return holdings;
}
