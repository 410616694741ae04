/** Ways to find corresponding nodes in an old list and a new one. */
import { diffLists, Sequence } from "@orrery/model";
import type { Node } from "./forest.js";

export type Sides = readonly [old: readonly Node[], now: readonly Node[]];
export type Pair = readonly [old: Node, now: Node];

export function unpaired([old, now]: Sides): Sides {
  return [old.filter(({ partner }) => !partner), now.filter(({ partner }) => !partner)];
}

/** Groups the nodes by key, for each key that both sides have. Nodes whose key is undefined are left out. */
export function groups([old, now]: Sides, keyOf: (node: Node) => unknown): Sides[] {
  if (old.length === 0 || now.length === 0) return [];
  const byKey = new Map<unknown, [Node[], Node[]]>();
  for (const node of old) {
    const key = keyOf(node);
    if (key === undefined) continue;
    const group = byKey.get(key);
    if (group) group[0].push(node);
    else byKey.set(key, [[node], []]);
  }
  for (const node of now) byKey.get(keyOf(node))?.[1].push(node);
  return [...byKey.values()].filter((group) => group[1].length > 0);
}

export function inOrder([old, now]: Sides): Pair[] {
  return old.slice(0, now.length).map((node, index) => [node, now[index] as Node]);
}

/** Returns a pair for each group that has exactly one node on each side. */
export function singles(all: readonly Sides[]): Pair[] {
  return all.flatMap((sides) => (sides.every(({ length }) => length === 1) ? inOrder(sides) : []));
}

/** Pairs the unpaired nodes whose key is unique on both sides. */
export function uniques(sides: Sides, keyOf: (node: Node) => unknown): Pair[] {
  return singles(groups(unpaired(sides), keyOf));
}

/**
 * Pairs as many nodes with equal keys as possible without changing their order. In a tie, it pairs nodes at the same
 * index.
 */
export function commonRun([old, now]: Sides, keyOf: (node: Node) => number): Pair[] {
  const before = old.map(keyOf);
  const after = now.map(keyOf);
  const gone = new Set<Node | undefined>();
  let removed = 0;
  // The edits list the removals first, and then the insertions at their final indexes.
  for (const { kind, index, values } of diffLists(Sequence.of(before), Sequence.of(after), false)) {
    for (let i = 0; i < values.length; i++) gone.add(kind === "remove" ? old[index + removed + i] : now[index + i]);
    if (kind === "remove") removed += values.length;
  }
  const common = inOrder([old.filter((node) => !gone.has(node)), now.filter((node) => !gone.has(node))]);
  const level = old.length === now.length ? inOrder([old, now]).filter((_, i) => before[i] === after[i]) : [];
  return level.length >= common.length ? level : common;
}

/** Returns the runs of unpaired nodes between the pairs that kept their order, where both sides have some. */
export function gaps(sides: Sides): Sides[] {
  if (unpaired(sides).some(({ length }) => length === 0)) return [];
  const [old, now] = sides.map((nodes) => nodes.filter(({ partner }) => partner)) as [Node[], Node[]];
  const anchors = new Set(commonRun([old, now], ({ pair }) => pair).flat());
  const gapOf = new Map<Node, number>();
  for (const nodes of sides) {
    let gap = 0;
    for (const node of nodes) {
      if (anchors.has(node)) gap++;
      else if (!node.partner) gapOf.set(node, gap);
    }
  }
  return groups(sides, (node) => gapOf.get(node));
}
