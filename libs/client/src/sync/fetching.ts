import { decodeRevision, type Metamodel, type Revision } from "@orrery/model";
import { hasCode, type pb } from "@orrery/protocol";
import type { ConnectedView } from "./connected-view.js";

/** Keeps a request well below gRPC's limit on a message. */
const IDS_PER_REQUEST = 20_000;
/** The size from which a revision is worth leaving out of a response if the view already has it. */
const LARGE_REVISION_BYTES = 16 * 1024;
/** The maximum number of such revisions that one request names. */
const MAX_HELD = 64;
/** Up to this many objects are fetched on the session's own stream. */
const FEW_OBJECTS = 32;

/** Fetches revisions without installing them in the view. Their references are the view's handles. */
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
      for (const bytes of response.revisions) revisions.push(decode(view, bytes, metamodel, deferring));
    }
  };
  await Promise.all(partsOf(request).map(fetch));
  return revisions;
}

/** Works like `fetchRevisions`, but may leave out containers that the view already has. */
export async function fetchMissing(
  view: ConnectedView,
  request: Partial<pb.LoadRequest>,
  point: pb.Point,
  signal?: AbortSignal,
): Promise<Revision[]> {
  const { ids = [], paths = [], referrersOf = [], depth, folderDepth } = request;
  const isFew = ids.length > 0 && ids.length <= FEW_OBJECTS && paths.length + referrersOf.length === 0;
  const answer =
    isFew && !depth && !folderDepth
      ? await view.session.client.getObjects({ point, ids, holder: view.objects.number }, signal)
      : undefined;
  if (!answer) return fetchWithoutLargeContainers(view, request, point, signal);

  const revisions = answer.revisions.map((bytes) => decode(view, bytes, view.metamodel, true));
  // The view may have let go of an omitted container, and may do so with another while the first is fetched.
  for (const omitted = new Set(answer.omitted); ;) {
    const lacking = [...omitted].filter((id) => !view.objects.find(id)?.base);
    if (lacking.length === 0) return revisions;
    for (const id of lacking) omitted.delete(id);
    revisions.push(...(await fetchWithoutLargeContainers(view, { ids: lacking }, point, signal)));
  }
}

/**
 * Tells the server to omit the large containers that the view already has. Loading one entry of a long list then does
 * not transfer the whole list again.
 */
async function fetchWithoutLargeContainers(
  view: ConnectedView,
  request: Partial<pb.LoadRequest>,
  point: pb.Point,
  signal?: AbortSignal,
): Promise<Revision[]> {
  const held = view.objects.withLargeRevisions(MAX_HELD);
  const heldContainers = held.map(({ id }) => id);
  // An object is loaded with its containers. Their other children get no handles until somebody asks for them.
  const deferring = !request.depth;
  const revisions = await fetchRevisions(view, { ...request, heldContainers }, point, signal, { deferring });
  // One of the omitted containers may have been unloaded meanwhile.
  return held.every(({ base }) => base) ? revisions : fetchRevisions(view, request, point, signal);
}

/**
 * Repeats a fetch for as long as the server is unavailable. Giving up would close the view and lose its uncommitted
 * edits.
 */
export async function retryWhileUnavailable<T>(view: ConnectedView, fetch: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await fetch();
    } catch (error) {
      if (!hasCode(error, "UNAVAILABLE") || view.closed) throw error;
    }
  }
}

function decode(view: ConnectedView, bytes: Uint8Array, metamodel: Metamodel, deferring: boolean): Revision {
  const revision = decodeRevision(bytes, metamodel, view.objects.resolve, deferring);
  if (bytes.length > LARGE_REVISION_BYTES) view.objects.noteLargeRevision(revision.id);
  return revision;
}

/** Splits a request into requests of a limited size. It returns none if the request asks for nothing. */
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
