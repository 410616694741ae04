/** Answers the GetObjects calls of one Attach stream, from the cache where it can. */
import { peekId, peekParents } from "@orrery/model";
import { OrreryError, storeMethods, type pb } from "@orrery/protocol";
import type { Admission } from "../auth/pass.js";
import { withFixedRights, type Scope } from "../auth/scope.js";
import type { Feed } from "../events/feed.js";
import type { Store } from "../upstream/store.js";
import type { RevisionCache } from "./revision-cache.js";

const MAX_IDS = 256;
/** Commits and events share the stream, and must not wait long behind an answer. */
const ANSWER_BYTES = 256 * 1024;
const MAX_REMEMBERED = 4096;

export class SingleObjects {
  /** The containers that have been sent or named as omitted, each after the number of its holder. */
  private readonly sent = new Set<string>();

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
    const { containers, ...response } = await withFixedRights(scope, (fixed, admission) =>
      this.walk(fixed, admission, feed, { point, ids, holder }),
    );
    if (this.sent.size > MAX_REMEMBERED) this.sent.clear();
    if (holder > 0) for (const id of containers) this.sent.add(`${holder} ${id}`);
    return response;
  }

  /** Reads the objects, and then their containers, one level at a time. */
  private async walk(
    scope: Scope,
    admission: Admission | undefined,
    feed: Feed,
    { point, ids, holder }: pb.GetObjectsRequest & { point: pb.Point },
  ): Promise<pb.GetObjectsResponse & { containers: string[] }> {
    const { position } = point;
    const cache = position <= feed.stored ? await this.cache.at(scope, admission, point) : undefined;
    const revisions: Uint8Array[] = [];
    const omitted: string[] = [];
    const containers: string[] = [];
    const reached = new Set(ids);
    let bytes = 0;
    let isChecked = false;
    for (let level = [...reached]; level.length > 0;) {
      const found = level.flatMap((id) => cache?.get(id, position) ?? []);
      if (found.length < level.length) {
        const missing = level.filter((id) => !cache?.get(id, position));
        const read = await this.store.ask(scope, storeMethods.readObjects, { point, ids: missing });
        isChecked = true;
        found.push(...read.revisions);
        // A copy does not keep the rest of the network's buffer in memory.
        cache?.keep(
          read.revisions.map((revision) => new Uint8Array(revision)),
          position,
        );
        this.cache.trim();
      }
      level = [];
      for (const revision of found) {
        if (bytes + revision.length > ANSWER_BYTES) {
          omitted.push(peekId(revision));
          continue;
        }
        bytes += revision.length;
        revisions.push(revision);
        for (const parent of peekParents(revision).filter((id) => !reached.has(id))) {
          reached.add(parent);
          containers.push(parent);
          (this.sent.has(`${holder} ${parent}`) ? omitted : level).push(parent);
        }
      }
    }
    // Only the store knows whether a user's rights are still current, so on a secured repository it is always asked.
    if (!isChecked && (admission || !feed.isOpenToAll)) await this.store.getHead(scope);
    return { revisions, omitted, containers };
  }
}
