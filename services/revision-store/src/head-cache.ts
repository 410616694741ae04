import type { Stored } from "./judge/index.js";

/** An object at the head, with what decides when it gets its next snapshot. */
export interface HeadObject extends Stored {
  readonly snapshotBytes: number;
  /** Since that snapshot. */
  readonly changeBytes: number;
  readonly changeCount: number;
}

const GENERATION_BYTES = 16 * 1024 * 1024;
const BYTES_PER_ENTRY = 400;

/** Keeps what was used lately, in two generations: when the young one is full, the old one is dropped. */
export class HeadCache {
  private young = new Map<string, HeadObject>();
  private old = new Map<string, HeadObject>();
  private youngBytes = 0;

  get(id: string): HeadObject | undefined {
    return this.young.get(id) ?? this.old.get(id);
  }

  /** Undefined: it does not exist. */
  set(id: string, object: HeadObject | undefined): void {
    this.youngBytes += weightOf(object) - weightOf(this.young.get(id));
    this.old.delete(id);
    if (object) this.young.set(id, object);
    else this.young.delete(id);
    if (this.youngBytes < GENERATION_BYTES) return;
    this.old = this.young;
    this.young = new Map();
    this.youngBytes = 0;
  }
}

function weightOf(object: HeadObject | undefined): number {
  return object ? BYTES_PER_ENTRY + object.snapshotBytes + object.changeBytes : 0;
}
