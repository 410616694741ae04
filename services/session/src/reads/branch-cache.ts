/**
 * The revisions that have been read from one branch, with one set of rights.
 *
 * The cache is told of every commit after `floor` that may have changed the branch. A revision is therefore right from
 * `floor`, or from its object's last change, up to the last position that the cache has been told of. Callers must not
 * name a later position.
 */
import { peekId } from "@orrery/model";

/** Roughly what V8 needs for an entry, its id, its place in the map, and the view of its bytes. */
const ENTRY_BYTES = 260;
const LIST_SLOT_BYTES = 8;

interface Entry {
  readonly id: string;
  /** The encoded revision. It is undefined if the object has changed since it was last read. */
  revision: Uint8Array | undefined;
  changedAt: number;
  /** The position of the last commit that changed this object, and also created, deleted, moved or renamed any. */
  reshapedAt: number;
}

/** The objects that a load of a whole subtree returned at a position. */
export interface Subtree {
  readonly position: number;
  readonly entries: Entry[];
}

export class BranchCache {
  /** The memory that the cache holds. A replaced revision still counts, since it may be part of a larger buffer. */
  bytes = ENTRY_BYTES;
  private readonly entries = new Map<string, Entry>();
  private readonly subtrees = new Map<string, Subtree>();

  constructor(
    readonly branch: number,
    readonly floor: number,
    /** Whether a policy has filtered the revisions. Any commit can then change what the reader may see. */
    readonly isFiltered: boolean,
  ) {}

  get(id: string, position: number): Uint8Array | undefined {
    const entry = this.entries.get(id);
    return entry && entry.changedAt <= position ? entry.revision : undefined;
  }

  /** Keeps revisions that were read at a position, unless they have changed since. They are added to `subtree` too. */
  keep(revisions: readonly Uint8Array[], position: number, subtree?: Subtree): void {
    for (const revision of revisions) {
      const entry = this.entryOf(peekId(revision));
      subtree?.entries.push(entry);
      if (entry.revision || entry.changedAt > position) continue;
      entry.revision = revision;
      this.bytes += revision.length;
    }
  }

  /** Remembers which objects a request for a subtree returned. */
  keepSubtree(request: string, subtree: Subtree): void {
    this.subtrees.set(request, subtree);
    this.bytes += request.length + subtree.entries.length * LIST_SLOT_BYTES;
  }

  /**
   * Returns the revisions of a subtree at a position, and the ids of those of its objects that must be read again.
   * Returns undefined if other objects may belong to it by then. Whatever enters or leaves a subtree changes an object
   * in it, so its own entries tell.
   */
  subtree(request: string, position: number): { revisions: Uint8Array[]; stale: string[] } | undefined {
    const subtree = this.subtrees.get(request);
    if (!subtree) return undefined;
    const earlier = Math.min(position, subtree.position);
    const revisions: Uint8Array[] = [];
    const stale: string[] = [];
    for (const { id, revision, changedAt, reshapedAt } of subtree.entries) {
      if (reshapedAt > earlier) return undefined;
      if (revision && changedAt <= position) revisions.push(revision);
      else stale.push(id);
    }
    return { revisions, stale };
  }

  /** Records a commit. Objects that are not cached get an entry too, because an earlier read of them may be under way. */
  noteCommit(position: number, ids: readonly string[], reshapes: boolean): void {
    for (const id of ids) {
      const entry = this.entryOf(id);
      entry.revision = undefined;
      entry.changedAt = position;
      if (reshapes) entry.reshapedAt = position;
    }
  }

  private entryOf(id: string): Entry {
    let entry = this.entries.get(id);
    if (!entry) {
      entry = { id, revision: undefined, changedAt: 0, reshapedAt: 0 };
      this.entries.set(id, entry);
      this.bytes += ENTRY_BYTES;
    }
    return entry;
  }
}
