import type { ObjectAtHead } from "./head.js";

/** An object at the head, with the sizes that decide when it gets its next snapshot. */
export interface CachedObject extends ObjectAtHead {
  /** The position of the last snapshot. */
  readonly base: number;
  readonly snapshotBytes: number;
  /** The size of the changes since the last snapshot. */
  readonly changeBytes: number;
  readonly changeCount: number;
}

const GENERATION_BYTES = 16 * 1024 * 1024;
const BYTES_PER_ENTRY = 400;

/**
 * The leader's cache of recently used objects. It has two generations: when the young one is full, it becomes the old
 * one, and the previous old one is dropped.
 */
export class HeadCache {
  /** The position of each branch's last commit. */
  readonly lastCommits = new Map<number, number>();
  private young = new Map<string, CachedObject>();
  private old = new Map<string, CachedObject>();
  private youngBytes = 0;

  get(branch: number, id: string): CachedObject | undefined {
    const key = keyOf(branch, id);
    return this.young.get(key) ?? this.old.get(key);
  }

  clear(): void {
    for (const map of [this.lastCommits, this.young, this.old]) map.clear();
    this.youngBytes = 0;
  }

  /** Caches an object. Undefined removes the entry. */
  set(branch: number, id: string, object: CachedObject | undefined): void {
    const key = keyOf(branch, id);
    this.youngBytes += weightOf(object) - weightOf(this.young.get(key));
    this.old.delete(key);
    if (object) this.young.set(key, object);
    else this.young.delete(key);
    if (this.youngBytes < GENERATION_BYTES) return;
    this.old = this.young;
    this.young = new Map();
    this.youngBytes = 0;
  }
}

/** The keys are unambiguous because no id contains a space. */
function keyOf(branch: number, id: string): string {
  return branch === 0 ? id : `${branch} ${id}`;
}

function weightOf(object: CachedObject | undefined): number {
  return object ? BYTES_PER_ENTRY + object.snapshotBytes + object.changeBytes : 0;
}
