import { sumOfEdges, type Node } from "./forest.js";
import { mix } from "./hash.js";

/**
 * Two objects whose likeness is below this are not the same object. Two in the same place reach it if only one value
 * differs.
 */
export const ALIKE = 0.5;
/** All children of an object together count at most as much as this many attributes. */
const WEIGHT_OF_CHILDREN = 3;

/** An object's attributes, links and children, as weighted hashes. */
export interface Traits {
  readonly node: Node;
  readonly weights: ReadonlyMap<number, number>;
  readonly total: number;
}

export function colourOf(node: Node): number {
  return node.partner ? mix(-1, node.pair) : node.look;
}

/** Returns a hash that distinguishes equal objects by the paired objects that they are linked to. */
export function linkedSignature(node: Node): number {
  return mix(node.exact, sumOfEdges(node, colourOf));
}

/**
 * Returns a node's traits. They change as pairs are found, so only traits that were computed at the same time can be
 * compared.
 */
export function traitsOf(node: Node): Traits {
  return traitsWith(node, node.attributes);
}

export function weightOfChild(parent: Node): number {
  return Math.min(1, WEIGHT_OF_CHILDREN / parent.children.length);
}

function traitsWith(node: Node, attributes: readonly number[]): Traits {
  const weights = new Map<number, number>();
  let total = 0;
  const add = (trait: number, weight: number): void => {
    weights.set(trait, (weights.get(trait) ?? 0) + weight);
    total += weight;
  };
  for (const attribute of attributes) add(attribute, 1);
  const counts = new Map<number, number>();
  for (const { label } of node.edges) counts.set(label, (counts.get(label) ?? 0) + 1);
  for (const { label, other } of node.edges) {
    add(mix(label, typeof other === "number" ? other : colourOf(other)), 1 / (counts.get(label) as number));
  }
  for (const child of node.children) add(colourOf(child), weightOfChild(node));
  return { node, weights, total };
}

/**
 * Returns the share of traits that two nodes have in common, from 0 to 1. The same place and the same name each count
 * as one more trait.
 */
export function likeness(a: Traits, b: Traits, samePlace: boolean): number {
  return shareOf(a, b, Number(samePlace) + Number(a.node.name !== undefined && a.node.name === b.node.name));
}

/** Works like `likeness`, but ignores the names and the place. */
export function contentLikeness(old: Node, now: Node): number {
  if (old.body === now.body) return 1;
  return shareOf(traitsWith(old, old.values), traitsWith(now, now.values), 0);
}

function shareOf(a: Traits, b: Traits, bonus: number): number {
  const [fewer, more] = a.weights.size < b.weights.size ? [a.weights, b.weights] : [b.weights, a.weights];
  let shared = bonus;
  for (const [trait, weight] of fewer) shared += Math.min(weight, more.get(trait) ?? 0);
  return shared === 0 ? 0 : (2 * shared) / (a.total + b.total + 2 * bonus);
}
