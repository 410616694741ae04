/** Answers the loads of a whole resource or subtree, from the cache where it can. */
import { setImmediate } from "node:timers/promises";
import { inBatches } from "@orrery/io";
import { repositoryMethods, storeMethods, type pb } from "@orrery/protocol";
import { withFixedRights, type Scope } from "../auth/scope.js";
import type { Store } from "../upstream/store.js";
import type { BranchCache, Subtree } from "./branch-cache.js";
import { CACHE_BYTES, type RevisionCache } from "./revision-cache.js";

/** With more changed objects than this, the store's scan is cheaper than reading each of them. */
const MAX_STALE = 4096;
/** A load that would take over most of the cache is not kept. The count bounds what its entries need. */
const MAX_KEPT = { bytes: CACHE_BYTES / 4, objects: 200_000 };

export class Subtrees {
  constructor(
    private readonly store: Store,
    private readonly cache: RevisionCache,
  ) {}

  /** Serves any load. Only those of one whole subtree involve the cache. */
  async *load(scope: Scope, request: pb.LoadRequest, signal: AbortSignal): AsyncIterable<pb.LoadResponse> {
    const { ids, paths, depth, folderDepth, referrersOf } = request;
    if (depth >= 0 || folderDepth !== 0 || ids.length + paths.length !== 1 || referrersOf.length > 0) {
      yield* this.store.read(scope, repositoryMethods.load, request, signal);
      return;
    }
    const { stream, first } = await withFixedRights(scope, async (fixed, admission) => {
      // This is also the check of the caller's rights.
      const { incarnation, position: head } = await this.store.getHead(fixed, signal);
      const checked = { ...fixed, incarnation };
      const point = { branch: request.point?.branch ?? 0, position: request.point?.position || head };
      const cache = point.position <= head ? await this.cache.at(checked, admission, point) : undefined;
      const stream = this.respond(checked, request, point, cache, signal);
      return { stream, first: await stream.next() };
    });
    try {
      if (!first.done) yield first.value;
      yield* stream;
    } finally {
      await stream.return();
    }
  }

  private async *respond(
    scope: Scope,
    request: pb.LoadRequest,
    point: pb.Point,
    cache: BranchCache | undefined,
    signal: AbortSignal,
  ): AsyncGenerator<pb.LoadResponse, void> {
    const { position } = point;
    // The head of a deleted branch cannot be read, but its past can. The two are therefore different requests.
    const key = JSON.stringify([request.ids, request.paths, request.heldContainers, !request.point?.position]);
    const known = cache?.subtree(key, position);
    if (cache && known && known.stale.length <= MAX_STALE) {
      const { revisions, stale } = known;
      if (stale.length > 0) {
        const read = await this.store.ask(scope, storeMethods.readObjects, { point, ids: stale }, signal);
        revisions.push(...read.revisions);
        cache.keep(read.revisions, position);
        this.cache.trim();
      }
      for await (const page of inBatches([revisions], ({ length }) => length)) yield { position, revisions: page };
      return;
    }

    let pages: Uint8Array[][] | undefined = cache && [];
    let objects = 0;
    let bytes = 0;
    for await (const response of this.store.read(scope, repositoryMethods.load, request, signal)) {
      objects += response.revisions.length;
      for (const revision of response.revisions) bytes += revision.length;
      if (response.position !== position || objects > MAX_KEPT.objects || bytes > MAX_KEPT.bytes) pages = undefined;
      pages?.push(response.revisions);
      yield response;
    }
    // A path that does not exist gives only the nodes along it, and creating the rest would change none of those.
    const leastObjects = (request.paths[0]?.split("/").length ?? 0) + 2;
    if (cache && pages && objects >= leastObjects) void this.keep(cache, key, pages, position);
  }

  /** Fills the cache after the load has ended, a page at a time, so that nobody waits for it. */
  private async keep(cache: BranchCache, key: string, pages: Uint8Array[][], position: number): Promise<void> {
    const subtree: Subtree = { position, entries: [] };
    for (const page of pages) {
      await setImmediate();
      cache.keep(page, position, subtree);
    }
    cache.keepSubtree(key, subtree);
    this.cache.trim();
  }
}
