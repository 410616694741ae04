/**
 * An immutable list that is stored in chunks. An edit copies one chunk and the table of chunks, never the whole list.
 * Old and new revisions therefore share nearly everything, and inserting into 100,000 entries costs about as much as
 * inserting into 100.
 */
const CHUNK = 256;

/** The set of items in each chunk that has been searched. All lists that share a chunk share its set. */
const members = new WeakMap<readonly unknown[], ReadonlySet<unknown>>();

type Chunks<T> = readonly (readonly T[])[];

interface Deferred<T> {
  readonly make: () => readonly T[];
  readonly retained: Set<T>;
}

export class Sequence<T> implements Iterable<T> {
  static readonly EMPTY: Sequence<never> = new Sequence([], 0);

  // The cursor remembers the chunk of the last access, so that iterating by index takes linear time.
  private cursorChunk = 0;
  private cursorStart = 0;

  private constructor(
    private content: Chunks<T> | Deferred<T>,
    readonly length: number,
  ) {}

  /** Creates a list that takes ownership of the array. The caller must not change the array afterwards. */
  static of<T>(items: readonly T[]): Sequence<T> {
    return items.length === 0 ? Sequence.EMPTY : new Sequence(cut(items), items.length);
  }

  /** Creates a list whose items are made when the first one is needed. */
  static deferred<T>(length: number, make: () => readonly T[]): Sequence<T> {
    return new Sequence({ make, retained: new Set() }, length);
  }

  /** Keeps an item of a deferred list from being garbage collected. An ordinary list holds its items anyway. */
  retain(item: T): void {
    if ("make" in this.content) this.content.retained.add(item);
  }

  get(index: number): T | undefined {
    if (!(index >= 0 && index < this.length)) return undefined;
    this.seek(index);
    return this.chunks[this.cursorChunk]?.[index - this.cursorStart];
  }

  slice(start: number, end: number): T[] {
    const items: T[] = [];
    for (let index = start; index < end && index < this.length; index++) items.push(this.get(index) as T);
    return items;
  }

  toArray(): T[] {
    const { chunks } = this;
    return chunks.length === 1 ? (chunks[0] as readonly T[]).slice() : this.slice(0, this.length);
  }

  /** Returns the index of an item, compared by identity, or -1. */
  indexOf(item: T): number {
    let start = 0;
    for (const chunk of this.chunks) {
      // Every append replaces the last chunk, so building a set for that chunk would never pay off.
      if (start + chunk.length === this.length || membersOf(chunk).has(item)) {
        const index = chunk.indexOf(item);
        if (index >= 0) return start + index;
      }
      start += chunk.length;
    }
    return -1;
  }

  findIndex(matches: (item: T) => boolean): number {
    let start = 0;
    for (const chunk of this.chunks) {
      const index = chunk.findIndex(matches);
      if (index >= 0) return start + index;
      start += chunk.length;
    }
    return -1;
  }

  splice(index: number, removeCount: number, items: readonly T[] = []): Sequence<T> {
    if (this.length === 0) return Sequence.of([...items]);
    this.seek(Math.min(index, this.length - 1));
    const first = this.cursorChunk;
    const head = this.chunks[first]?.slice(0, index - this.cursorStart) ?? [];
    if (removeCount > 0) this.seek(index + removeCount - 1);
    const last = this.cursorChunk;
    const tail = this.chunks[last]?.slice(index + removeCount - this.cursorStart) ?? [];
    const chunks = this.chunks.slice(0, first).concat(cut(head.concat(items, tail)), this.chunks.slice(last + 1));
    return new Sequence(chunks, this.length - removeCount + items.length);
  }

  equals(other: Sequence<T>, same: (a: T, b: T) => boolean): boolean {
    if (this === other) return true;
    if (this.length !== other.length) return false;
    for (let index = 0; index < this.length; index++) {
      if (!same(this.get(index) as T, other.get(index) as T)) return false;
    }
    return true;
  }

  *[Symbol.iterator](): IterableIterator<T> {
    for (const chunk of this.chunks) yield* chunk;
  }

  private get chunks(): Chunks<T> {
    const { content } = this;
    if (Array.isArray(content)) return content as Chunks<T>;
    const chunks = cut((content as Deferred<T>).make());
    this.content = chunks;
    return chunks;
  }

  private seek(index: number): void {
    while (index < this.cursorStart) this.cursorStart -= this.chunks[--this.cursorChunk]?.length ?? 0;
    for (;;) {
      const size = this.chunks[this.cursorChunk]?.length ?? Infinity;
      if (!(index >= this.cursorStart + size)) return;
      this.cursorStart += size;
      this.cursorChunk++;
    }
  }
}

function cut<T>(items: readonly T[]): Chunks<T> {
  if (items.length <= CHUNK) return items.length === 0 ? [] : [items];
  const size = Math.ceil(items.length / Math.ceil(items.length / CHUNK));
  const chunks: T[][] = [];
  for (let start = 0; start < items.length; start += size) chunks.push(items.slice(start, start + size));
  return chunks;
}

function membersOf(chunk: readonly unknown[]): ReadonlySet<unknown> {
  let set = members.get(chunk);
  if (!set) {
    set = new Set(chunk);
    members.set(chunk, set);
  }
  return set;
}
