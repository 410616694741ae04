import { decodeRevision, type Revision } from "@orrery/model";
import { hasCode, type pb } from "@orrery/protocol";
import type { ConnectedView } from "./connected-view.js";

/** Keeps a request well below gRPC's limit on a message. */
const IDS_PER_REQUEST = 20_000;
const BULKY_BYTES = 16 * 1024;
const MAX_HELD = 64;

/** Reads revisions whose references are the view's handles, and changes nothing in the view. */
export async function fetchRevisions(
  view: ConnectedView,
  request: Partial<pb.LoadRequest>,
  point: pb.Point,
  signal?: AbortSignal,
  { metamodel = view.metamodel, deferring = false } = {},
): Promise<Revision[]> {
  const revisions: Revision[] = [];
  const fetch = async (part: Partial<pb.LoadRequest>): Promise<void> => {
    for await (const response of view.session.client.load({ ...part, point }, signal)) {
      for (const bytes of response.revisions) {
        const revision = decodeRevision(bytes, metamodel, view.objects.resolve, deferring);
        if (bytes.length > BULKY_BYTES) view.objects.noteBulky(revision.id);
        revisions.push(revision);
      }
    }
  };
  await Promise.all(partsOf(request).map(fetch));
  return revisions;
}

/** Without the large containers that the view has, so that a part of a long list does not cost the whole list. */
export async function fetchMissing(
  view: ConnectedView,
  request: Partial<pb.LoadRequest>,
  point: pb.Point,
  signal?: AbortSignal,
): Promise<Revision[]> {
  const held = view.objects.bulky(MAX_HELD);
  const heldContainers = held.map(({ id }) => id);
  // An object brings its containers along. Their other children get no handles until somebody asks for them.
  const deferring = !request.depth;
  const revisions = await fetchRevisions(view, { ...request, heldContainers }, point, signal, { deferring });
  // One may have been unloaded meanwhile.
  return held.every(({ base }) => base) ? revisions : fetchRevisions(view, request, point, signal);
}

/** A view keeps its uncommitted work however long the server is away, so this does not give up. */
export async function persistently<T>(view: ConnectedView, fetch: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await fetch();
    } catch (error) {
      if (!hasCode(error, "UNAVAILABLE") || view.closed) throw error;
    }
  }
}

/** None for a request that asks for nothing. */
function partsOf({
  ids = [],
  referrersOf = [],
  paths = [],
  ...rest
}: Partial<pb.LoadRequest>): Partial<pb.LoadRequest>[] {
  const count = Math.ceil(Math.max(ids.length, referrersOf.length, paths.length) / IDS_PER_REQUEST);
  return Array.from({ length: count }, (_, part) => {
    const cut = (all: string[]): string[] => all.slice(part * IDS_PER_REQUEST, (part + 1) * IDS_PER_REQUEST);
    return { ...rest, ids: cut(ids), referrersOf: cut(referrersOf), paths: cut(paths) };
  });
}
