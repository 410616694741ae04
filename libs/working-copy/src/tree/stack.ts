import type { Revision } from "@orrery/model";
import { MemoryLayer, type Layer, type Overlay } from "./layer.js";

/** Beyond this many, the layers above the first are joined. */
const MOST_LAYERS = 16;

/**
 * The objects of one file, or all nodes, as layers of which the last one counts. A change adds a small layer and shares
 * the others, so keeping many versions costs little.
 */
export class Stack {
  static readonly EMPTY = new Stack([]);
  private flat: ReadonlyMap<string, Revision> | undefined;

  constructor(readonly layers: readonly Layer[]) {}

  get(id: string): Revision | undefined {
    if (this.flat) return this.flat.get(id);
    for (let index = this.layers.length - 1; index >= 0; index--) {
      const found = (this.layers[index] as Layer).get(id);
      if (found !== undefined) return found ?? undefined;
    }
    return undefined;
  }

  all(): ReadonlyMap<string, Revision> {
    this.flat ??= flatten(this.layers);
    return this.flat;
  }

  /** With `joined`, the result is a single layer, whose links are worked out anew. */
  with(overlay: Overlay, joined = false): Stack {
    const [first, ...upper] = this.layers;
    const layers = [...this.layers, new MemoryLayer(overlay, (id) => this.get(id) !== undefined)];
    const upperSize = upper.reduce((sum, { size }) => sum + size, overlay.size);
    if (joined || !first || upperSize > first.size / 2) return new Stack([new MemoryLayer(flatten(layers))]);
    if (layers.length <= MOST_LAYERS) return new Stack(layers);
    const above = new Map(layers.slice(1).flatMap((layer) => [...layer.all()]));
    return new Stack([first, new MemoryLayer(above, (id) => Boolean(first.get(id)))]);
  }

  /** Whether the two have the same layers. Stacks with other layers can still have the same objects. */
  isLike(other: Stack | undefined): boolean {
    return this.layers.length === other?.layers.length && this.layers.every((x, at) => isSame(x, other.layers[at]));
  }

  /** Returns at least the ids of the objects that differ between two stacks. */
  idsAgainst(other: Stack): Set<string> {
    let shared = 0;
    while (shared < this.layers.length && isSame(this.layers[shared], other.layers[shared])) shared++;
    const ids = new Set<string>();
    for (const layer of [...this.layers.slice(shared), ...other.layers.slice(shared)]) {
      for (const id of layer.all().keys()) ids.add(id);
    }
    return ids;
  }
}

function isSame(a: Layer | undefined, b: Layer | undefined): boolean {
  return a === b || (a?.name !== undefined && a.name === b?.name);
}

function flatten(layers: readonly Layer[]): ReadonlyMap<string, Revision> {
  const revisions = new Map<string, Revision>();
  for (const layer of layers) {
    for (const [id, revision] of layer.all()) {
      if (revision) revisions.set(id, revision);
      else revisions.delete(id);
    }
  }
  return revisions;
}
