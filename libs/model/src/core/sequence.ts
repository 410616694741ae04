/**
 * An immutable list in chunks. An edit copies one chunk and the table of chunks, never the whole list, so old and new
 * revisions share nearly everything and an insert into 100,000 entries costs about what one into 100 does.
 */
const CHUNK = 256;

/** Built for chunks that are searched, and shared by every list that shares the chunk. */
const members = new WeakMap<readonly unknown[], ReadonlySet<unknown>>();

type Chunks<T> = readonly (readonly T[])[];

interface Deferred<T> {
  readonly make: () => readonly T[];
  readonly retained: Set<T>;
}

export class Sequence<T> implements Iterable<T> {
  static readonly EMPTY: Sequence<never> = new Sequence([], 0);

  // Where the last access ended, which makes a walk by index linear.
  private cursorChunk = 0;
  private cursorStart = 0;

  private constructor(
    private content: Chunks<T> | Deferred<T>,
    readonly length: number,
  ) {}

  /** Takes the array over: the caller must not change it afterwards. */
  static of<T>(items: readonly T[]): Sequence<T> {
    return items.length === 0 ? Sequence.EMPTY : new Sequence(cut(items), items.length);
  }

  /** Its items are made when the first is needed. */
  static deferred<T>(length: number, make: () => readonly T[]): Sequence<T> {
    return new Sequence({ make, retained: new Set() }, length);
  }

  /** Keeps one of its items from the garbage collector, as a list that is not deferred does anyway. */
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

  /** By identity. */
  indexOf(item: T): number {
    let start = 0;
    for (const chunk of this.chunks) {
      // The last chunk is new after every append, so an index of it would never pay off.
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
    return Array.isArray(content) ? (content as Chunks<T>) : (this.content = cut((content as Deferred<T>).make()));
  }

  private seek(index: number): void {
    while (index < this.cursorStart) this.cursorStart -= this.chunks[--this.cursorChunk]?.length ?? 0;
    for (let size; index >= this.cursorStart + (size = this.chunks[this.cursorChunk]?.length ?? Infinity);) {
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
  if (!set) members.set(chunk, (set = new Set(chunk)));
  return set;
}
