/** Answers the loads of a whole resource or subtree, from the cache where it can. */
import { inBatches } from "@orrery/io";
import { repositoryMethods, storeMethods, type pb } from "@orrery/protocol";
import { withFixedRights, type Scope } from "../auth/scope.js";
import type { Store } from "../upstream/store.js";
import type { BranchCache } from "./branch-cache.js";
import { CACHE_BYTES, type RevisionCache } from "./revision-cache.js";

/** With more changed objects than this, the store's scan is cheaper than reading each of them. */
const MAX_STALE = 4096;
/** A load that would take over most of the cache is not kept. The count bounds what its entries need. */
const MAX_KEPT = { bytes: CACHE_BYTES / 4, objects: 200_000 };
const ENCODED_LOAD = {
  ...repositoryMethods.load,
  responseSerialize: asBuffer,
  responseDeserialize: (bytes: Uint8Array): Uint8Array => bytes,
};

/** The bytes in which the store has sent a response, so that it need not be encoded again. */
const encodings = new WeakMap<pb.LoadResponse, Uint8Array>();

export function serializeLoadResponse(response: pb.LoadResponse): Buffer {
  const encoded = encodings.get(response);
  return encoded ? asBuffer(encoded) : repositoryMethods.load.responseSerialize(response);
}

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
    const known = await cache?.subtree(key, position);
    if (cache && known && known.stale.length <= MAX_STALE) {
      const { pages, stale } = known;
      const again = { point, ids: stale };
      const read = stale.length > 0 ? await this.store.ask(scope, storeMethods.readObjects, again, signal) : undefined;
      if (read) {
        cache.keep(read.revisions, position);
        this.cache.trim();
      }
      const all = read ? [...pages, read.revisions] : pages;
      for await (const revisions of inBatches(all, ({ length }) => length)) yield { position, revisions };
      return;
    }

    let responses: Uint8Array[] | undefined = cache && [];
    let objects = 0;
    let bytes = 0;
    for await (const encoded of this.store.read(scope, ENCODED_LOAD, request, signal)) {
      const response = repositoryMethods.load.responseDeserialize(encoded);
      encodings.set(response, encoded);
      objects += response.revisions.length;
      bytes += encoded.length;
      const fits = objects <= MAX_KEPT.objects && bytes <= MAX_KEPT.bytes;
      if (response.position !== position || !fits) responses = undefined;
      responses?.push(encoded);
      yield response;
    }
    // A path that does not exist gives only the nodes along it, and creating the rest would change none of those.
    const leastObjects = (request.paths[0]?.split("/").length ?? 0) + 2;
    if (!cache || !responses || objects < leastObjects) return;
    cache.keepLoad(key, { position, responses, objects });
    this.cache.trim();
  }
}

function asBuffer({ buffer, byteOffset, length }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, length);
}
