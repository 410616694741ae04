/** Answers the GetObjects calls of one Attach stream, from the cache where it can. */
import { peekId, peekParents } from "@orrery/model";
import { OrreryError, storeMethods, type internal, type pb } from "@orrery/protocol";
import type { Admission } from "../auth/pass.js";
import { withFixedRights, type Scope } from "../auth/scope.js";
import type { Feed } from "../events/feed.js";
import type { Store } from "../upstream/store.js";
import type { BranchCache } from "./branch-cache.js";
import type { RevisionCache } from "./revision-cache.js";

const MAX_IDS = 256;
/** Commits and events share the stream, and must not wait long behind an answer. */
const ANSWER_BYTES = 256 * 1024;
const MAX_REMEMBERED = 4096;
/** The store is told of this many of the containers that a view has, the latest ones. */
const MAX_NAMED = 128;

export class SingleObjects {
  /** The containers that have been sent or named as omitted, by the number of their holder. */
  private readonly sent = new Map<number, Set<string>>();
  private remembered = 0;

  constructor(
    private readonly store: Store,
    private readonly cache: RevisionCache,
  ) {}

  async get(scope: Scope, feed: Feed, request: pb.GetObjectsRequest): Promise<pb.GetObjectsResponse> {
    const { point, ids, holder } = request;
    if (!point?.position || ids.length > MAX_IDS) {
      const message = `get_objects needs a position, and takes up to ${MAX_IDS} ids. Otherwise use Load.`;
      throw new OrreryError("INVALID_ARGUMENT", message);
    }
    const { revisions, omitted, containers } = await withFixedRights(scope, (fixed, admission) =>
      this.walk(fixed, admission, feed, { point, ids, holder }),
    );
    if (holder > 0 && containers.length > 0) this.remember(holder, containers);
    return { revisions, omitted };
  }

  /** Collects the objects, and then their containers, one level at a time. */
  private async walk(
    scope: Scope,
    admission: Admission | undefined,
    feed: Feed,
    { point, ids, holder }: pb.GetObjectsRequest & { point: pb.Point },
  ): Promise<pb.GetObjectsResponse & { containers: string[] }> {
    const { position } = point;
    const cache = position <= feed.stored ? await this.cache.at(scope, admission, point) : undefined;
    const held = this.sent.get(holder);
    const fetched = new Map<string, Uint8Array>();
    const find = (id: string): Uint8Array | undefined => fetched.get(id) ?? cache?.get(id, position);
    const revisions: Uint8Array[] = [];
    const omitted: string[] = [];
    const containers: string[] = [];
    const reached = new Set(ids);
    let bytes = 0;
    // Only the store knows whether a user's rights are still current, so on a secured repository it is always asked.
    let isChecked = !admission && feed.isOpenToAll;
    for (let level = [...reached]; level.length > 0;) {
      // A commit may drop a revision from the cache while the others are fetched, so each is looked up only once.
      const found = new Map(level.map((id) => [id, find(id)]));
      const missing = level.filter((id) => !found.get(id));
      if (missing.length > 0) {
        const heldContainers = [...(held ?? [])].slice(-MAX_NAMED).join(" ");
        const request = { point, ids: missing, heldContainers };
        for (const revision of await this.fetch(scope, request, cache)) fetched.set(peekId(revision), revision);
        isChecked = true;
      }
      level = [];
      for (const [id, cached] of found) {
        const revision = cached ?? fetched.get(id);
        if (!revision) continue;
        if (bytes + revision.length > ANSWER_BYTES) {
          omitted.push(id);
          continue;
        }
        bytes += revision.length;
        revisions.push(revision);
        for (const parent of peekParents(revision).filter((each) => !reached.has(each))) {
          reached.add(parent);
          containers.push(parent);
          (held?.has(parent) ? omitted : level).push(parent);
        }
      }
    }
    if (!isChecked) await this.store.getHead(scope);
    return { revisions, omitted, containers };
  }

  private async fetch(
    scope: Scope,
    request: internal.ReadObjectsRequest & { point: pb.Point },
    cache: BranchCache | undefined,
  ): Promise<Uint8Array[]> {
    // A load may have the objects, but the store answers sooner than they are indexed.
    void cache?.indexLoads();
    const { revisions } = await this.store.ask(scope, storeMethods.readObjects, request);
    // A copy does not keep the rest of the network's buffer in memory.
    cache?.keep(
      revisions.map((revision) => new Uint8Array(revision)),
      request.point.position,
    );
    this.cache.trim();
    return revisions;
  }

  private remember(holder: number, containers: readonly string[]): void {
    if (this.remembered > MAX_REMEMBERED) {
      this.sent.clear();
      this.remembered = 0;
    }
    const sent = this.sent.get(holder) ?? new Set();
    this.sent.set(holder, sent);
    for (const id of containers) {
      // Adding it anew makes it one of the latest.
      if (!sent.delete(id)) this.remembered++;
      sent.add(id);
    }
  }
}
