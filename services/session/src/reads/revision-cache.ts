import type { Bus } from "@orrery/bus";
import { TRUSTED_RIGHTS } from "@orrery/policy/calls";
import { pb, storeMethods } from "@orrery/protocol";
import type { Admission } from "../auth/pass.js";
import type { Scope } from "../auth/scope.js";
import type { Feeds } from "../events/feed.js";
import type { Store } from "../upstream/store.js";
import type { BranchCache } from "./branch-cache.js";
import { RepositoryCache } from "./repository-cache.js";

export const CACHE_BYTES = 128 * 1024 * 1024;
const MAX_REPOSITORIES = 256;
const MAX_BRANCHES = 256;
const CLEAR_SUBJECT = "session.clear-cache";

/** One replica's cache of revisions, for all repositories. It checks no rights: its callers do. */
export class RevisionCache {
  /** The caches by incarnation, the least recently used first. */
  private readonly repositories = new Map<string, RepositoryCache>();

  constructor(
    private readonly bus: Bus,
    private readonly store: Store,
    private readonly feeds: Feeds,
  ) {
    bus.subscribe(CLEAR_SUBJECT, () => this.repositories.clear());
  }

  /** The memory that the cache holds. */
  get bytes(): number {
    let bytes = 0;
    for (const { branches } of this.repositories.values()) for (const cache of branches.values()) bytes += cache.bytes;
    return bytes;
  }

  /** Returns the cache for one reader at a point. The scope must name the incarnation, and its log must have the point. */
  at(scope: Scope, admission: Admission | undefined, point: pb.Point): Promise<BranchCache | undefined> {
    const { incarnation } = scope;
    const repository = this.repositories.get(incarnation) ?? new RepositoryCache(point.position);
    this.repositories.delete(incarnation);
    this.repositories.set(incarnation, repository);
    const isFiltered = admission && admission.least !== pb.Access.WRITE;
    const rights = isFiltered ? `${admission.position} ${admission.fingerprint}` : "";
    return repository.at(point, rights, (from, until) => this.readParts(scope, from, until));
  }

  /** Drops the least recently used branches until the cache is within its bounds. Call it after keeping revisions. */
  trim(): void {
    let { bytes } = this;
    for (const [incarnation, { branches }] of this.repositories) {
      for (const [key, cache] of branches) {
        if (bytes <= CACHE_BYTES && branches.size <= MAX_BRANCHES) break;
        bytes -= cache.bytes;
        branches.delete(key);
      }
      if (this.repositories.size > MAX_REPOSITORIES) this.repositories.delete(incarnation);
    }
  }

  /** Empties the cache of every replica. What they read from a damaged projection must not outlast its repair. */
  clearEverywhere(): void {
    this.repositories.clear();
    this.bus.publish(CLEAR_SUBJECT, new Uint8Array());
  }

  /** Takes the events from the repository's feed as far as it has them, and the rest from the log. */
  private async *readParts(scope: Scope, from: number, until: number): AsyncIterable<readonly Uint8Array[]> {
    const { repository, incarnation } = scope;
    const feed = this.feeds.of(repository).find((each) => each.scope.incarnation === incarnation);
    let next = from;
    for (; next <= until; next++) {
      const parts = feed?.parts(next);
      if (!parts) break;
      yield parts;
    }
    if (next > until) return;
    // Other readers wait for the same events, so one caller's cancellation must not end this read.
    const trusted = { repository, incarnation, user: "", rights: TRUSTED_RIGHTS };
    for await (const { parts } of this.store.read(trusted, storeMethods.readLog, { from: next, until })) yield parts;
  }
}
