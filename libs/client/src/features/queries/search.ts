/**
 * A search never holds its view back, since the caller may commit or pause between two results. While the view still
 * shows the point that is searched, the revisions that come with the results are used directly. Once the view has
 * advanced, the results are loaded again, a page at a time.
 */
import { decodeRevision } from "@orrery/model";
import type { GrpcMethod, pb } from "@orrery/protocol";
import type { Handle } from "../../objects/handle.js";
import { isHeld } from "../../sync/loading.js";
import type { SyncedView } from "../../sync/synced-view.js";
import { wireBound } from "./results.js";

export interface Search<Request, Response> {
  readonly method: GrpcMethod<Request, Response>;
  readonly request: Omit<Request, "options">;
  readonly limit: number | undefined;
  readonly signal: AbortSignal | undefined;
  /** Objects that the server may not know to be results, and that come first. */
  readonly local?: readonly Handle[];
}

/** Yields pages of loaded objects. Each object appears once, and removed or deleted objects are omitted. */
export async function* search<
  Request extends { options: pb.QueryOptions | undefined },
  Response extends { page: pb.QueryPage | undefined },
>(
  view: SyncedView,
  { method, request, limit, signal, local = [] }: Search<Request, Response>,
): AsyncIterable<Handle[]> {
  view.requireOpen();
  const { point } = view.timeline;
  // Uncommitted changes may exclude any number of the server's results, so the server must not apply the limit then.
  const options = { point, limit: view.objects.touched.size > 0 ? 0 : wireBound(limit), idsOnly: false, names: false };
  // A broken stream restarts from the beginning, so results can arrive twice.
  const seen = new Set(local.map(({ id }) => id));
  // The server sends each container only once, so this set keeps the containers from being garbage collected.
  const containers = new Set<Handle | undefined>();
  let revisions: Uint8Array[] = [];
  if (local.length > 0) yield local.filter(isHeld);

  for await (const { page } of view.session.client.read(method, () => ({ ...request, options }) as Request, signal)) {
    view.requireOpen();
    revisions = revisions.concat(page?.revisions ?? []);
    if (!page?.ids.length) continue;
    const now = view.timeline.point;
    const handles = page.ids.filter((id) => !seen.has(id)).map(view.objects.resolve);
    if (!view.timeline.applying && now.branch === point.branch && now.position === point.position) {
      view.objects.install(revisions.map((bytes) => decodeRevision(bytes, view.metamodel, view.objects.resolve)));
      view.watcher?.report();
    }
    revisions = [];
    const ids = handles.flatMap((handle) => [...handle.lineage()].filter((x) => !x.loaded).map(({ id }) => id));
    if (ids.length > 0) await view.timeline.load(() => ({ ids }), signal);
    for (const handle of handles) {
      seen.add(handle.id);
      containers.add(handle.parent);
    }
    yield handles.filter((handle) => isHeld(handle) && !handle.hidden);
  }
}
