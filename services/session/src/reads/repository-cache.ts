/**
 * Keeps the caches of one repository's branches right, by showing them the log. That happens only when a read names a
 * later position, so commits pay nothing for the cache. If the log has grown too much by then, the caches start anew.
 */
import { CONTAINER, NAME, RESOURCE } from "@orrery/model";
import { pb } from "@orrery/protocol";
import { BranchCache } from "./branch-cache.js";

/** Yields the parts of the events from one position to another. */
export type ReadParts = (from: number, until: number) => AsyncIterable<readonly Uint8Array[]>;

/** The most log that is read to keep the caches. Beyond that, reading the objects again is about as cheap. */
const MAX_GAP_EVENTS = 4096;
const MAX_GAP_BYTES = 2 * 1024 * 1024;
const PLACE_FEATURES = new Set([CONTAINER.number, RESOURCE.number, NAME.number]);
/** The kinds of event that change neither an object nor the way in which it is read. */
const HARMLESS = new Set(["locksChanged", "tagChanged", "unitChanged", "validationChanged", "packagesRegistered"]);

export class RepositoryCache {
  /** The caches by branch and rights, the least recently used first. */
  readonly branches = new Map<string, BranchCache>();
  private advancing: Promise<void> | undefined;

  constructor(private position: number) {}

  /**
   * Returns the cache for reads at a point, which must be in the log. `rights` is empty if the reader gets the objects as
   * they are stored. Returns undefined if the point is older than what the cache knows.
   */
  async at({ branch, position }: pb.Point, rights: string, read: ReadParts): Promise<BranchCache | undefined> {
    while (this.position < position) {
      this.advancing ??= this.advance(position, read).finally(() => {
        this.advancing = undefined;
      });
      await this.advancing;
    }
    const key = `${branch} ${rights}`;
    const cache = this.branches.get(key) ?? new BranchCache(branch, this.position, rights !== "");
    this.branches.delete(key);
    this.branches.set(key, cache);
    return cache.floor <= position ? cache : undefined;
  }

  private async advance(until: number, read: ReadParts): Promise<void> {
    if (this.branches.size > 0 && until - this.position <= MAX_GAP_EVENTS) {
      let bytes = 0;
      for await (const parts of read(this.position + 1, until)) {
        for (const part of parts) bytes += part.length;
        if (bytes > MAX_GAP_BYTES) break;
        for (const part of parts) this.apply(pb.Event.decode(part));
      }
    }
    if (this.position === until) return;
    this.branches.clear();
    this.position = until;
  }

  private apply({ position, lastPart, body }: pb.Event): void {
    if (body?.$case === "commit" && lastPart === 0 && body.value.packages.length === 0) {
      this.applyCommit(position, body.value);
    } else if (body?.$case === "branchChanged") {
      const { branch: changed, deleted } = body.value;
      this.drop(({ branch }) => branch === changed?.id || deleted.includes(branch));
    } else if (!HARMLESS.has(body?.$case ?? "")) this.branches.clear();
    this.position = position;
  }

  /**
   * Up to its fork, a branch shows the commits of its ancestors. Those all have lower ids, so a commit is taken to affect
   * every branch whose id is not lower than its own.
   */
  private applyCommit(position: number, commit: pb.Commit): void {
    const isAffected = ({ branch }: BranchCache): boolean => branch >= commit.branch;
    this.drop((cache) => cache.isFiltered && isAffected(cache));
    const affected = [...this.branches.values()].filter(isAffected);
    if (affected.length === 0) return;
    const changes = commit.changes.map((change) => pb.ObjectChange.decode(change));
    const ids = changes.map(({ id }) => id);
    const reshapes = changes.some(changesPlace);
    for (const cache of affected) cache.noteCommit(position, ids, reshapes);
  }

  private drop(matches: (cache: BranchCache) => boolean): void {
    for (const [key, cache] of this.branches) if (matches(cache)) this.branches.delete(key);
  }
}

function changesPlace({ kind, deltas }: pb.ObjectChange): boolean {
  const { CREATE, DELETE } = pb.ChangeKind;
  return kind === CREATE || kind === DELETE || deltas.some(({ feature }) => PLACE_FEATURES.has(feature));
}
