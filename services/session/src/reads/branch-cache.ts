/**
 * The revisions that have been read from one branch, with one set of rights.
 *
 * The cache is told of every commit after `floor` that may have changed the branch. A revision is therefore right from
 * `floor`, or from its object's last change, up to the last position that the cache has been told of. Callers must not
 * name a later position.
 *
 * A load is first kept as it came. Giving each of its objects an entry costs nearly as much as the load itself, so that
 * waits until a read needs it.
 */
import { setImmediate } from "node:timers/promises";
import { peekId } from "@orrery/model";
import { repositoryMethods } from "@orrery/protocol";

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

/** What a load of a whole subtree returned at a position. */
interface Load {
  readonly position: number;
  /** The encoded responses. The garbage collector would spend more time on a view of each revision than a read does. */
  readonly responses: readonly Uint8Array[];
  readonly objects: number;
}

/** A load whose objects have their entries. */
interface Subtree {
  readonly position: number;
  readonly entries: Entry[];
}

export class BranchCache {
  /** The memory that the cache holds. A replaced revision still counts, since it may be part of a larger buffer. */
  bytes = ENTRY_BYTES;
  private readonly entries = new Map<string, Entry>();
  private readonly loads = new Map<string, Load & { bytes: number }>();
  private readonly subtrees = new Map<string, Subtree>();
  private indexing: Promise<void> | undefined;
  private lastCommit = 0;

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

  /** Remembers what a request for a subtree returned. */
  keepLoad(request: string, load: Load): void {
    // The entries that the load will need count already, so that indexing it does not outgrow the cache's bound.
    const newEntries = Math.max(0, load.objects - (this.subtrees.get(request)?.entries.length ?? 0));
    const bytes = load.responses.reduce((sum, { length }) => sum + length, newEntries * ENTRY_BYTES);
    this.bytes += bytes - (this.loads.get(request)?.bytes ?? 0);
    this.loads.set(request, { ...load, bytes });
  }

  /** Makes the objects of the loads available to `get`. It works a page at a time, so that other calls go on. */
  indexLoads(): Promise<void> {
    if (this.loads.size > 0) this.indexing ??= this.index();
    return this.indexing ?? Promise.resolve();
  }

  /**
   * Returns the revisions of a subtree at a position, and the ids of those of its objects that must be read again.
   * Returns undefined if other objects may belong to it by then. Whatever enters or leaves a subtree changes an object
   * in it, so its own entries tell.
   */
  async subtree(
    request: string,
    position: number,
  ): Promise<{ pages: Iterable<Uint8Array[]>; stale: string[] } | undefined> {
    const load = this.loads.get(request);
    if (load && this.lastCommit <= Math.min(position, load.position)) return { pages: pagesOf(load), stale: [] };
    if (load) await this.indexLoads();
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
    return { pages: [revisions], stale };
  }

  /** Records a commit. Objects that are not cached get an entry too, because an earlier read of them may be under way. */
  noteCommit(position: number, ids: readonly string[], reshapes: boolean): void {
    this.lastCommit = position;
    for (const id of ids) {
      const entry = this.entryOf(id);
      entry.revision = undefined;
      entry.changedAt = position;
      if (reshapes) entry.reshapedAt = position;
    }
  }

  private async index(): Promise<void> {
    for (let [next] = this.loads; next; [next] = this.loads) {
      const [request, load] = next;
      // From here on, the entries count in the load's place.
      this.bytes -= load.bytes;
      load.bytes = 0;
      const subtree: Subtree = { position: load.position, entries: [] };
      for (const page of pagesOf(load)) {
        await setImmediate();
        this.keep(page, load.position, subtree);
      }
      this.subtrees.set(request, subtree);
      this.bytes += request.length + subtree.entries.length * LIST_SLOT_BYTES;
      // A newer load of the same subtree may have taken this one's place.
      if (this.loads.get(request) === load) this.loads.delete(request);
    }
    this.indexing = undefined;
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

function* pagesOf({ responses }: Load): Iterable<Uint8Array[]> {
  for (const response of responses) yield repositoryMethods.load.responseDeserialize(response).revisions;
}
