/**
 * Applies one commit to a view. Everything that the commit needs is fetched first, and it is then applied in one step.
 */
import type { Revision } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { fetchRevisions, retryWhileUnavailable } from "../../sync/fetching.js";
import type { EditableView } from "../state/editable-view.js";
import { Invalidation, NO_FINDINGS, type Findings } from "./invalidation.js";
import { Preview } from "./preview.js";
import { coverRemovals, hasRemovals } from "./removals.js";
import { bringsKeys, findSharedKeys, NO_SHARED_KEYS } from "./shared-keys.js";

/**
 * Applies a commit, synchronously unless something has to be fetched. `arrive` advances the view's position in the same
 * step.
 */
export function applyCommit(
  view: EditableView,
  event: pb.Event,
  commit: pb.Commit,
  arrive: () => void,
): Promise<void> | undefined {
  const invalidation = new Invalidation(view, event, commit);
  if (!invalidation.arrivals.none || needsPreview(view, event)) {
    return fetchAndApply(view, event, commit, invalidation, arrive);
  }
  arrive();
  invalidation.apply([]);
  return undefined;
}

/**
 * Fetches what a commit needs, and applies it. The program can go on editing during a fetch, so the analysis is
 * repeated until one pass has needed no fetch.
 */
async function fetchAndApply(
  view: EditableView,
  event: pb.Event,
  commit: pb.Commit,
  invalidation: Invalidation,
  arrive: () => void,
): Promise<void> {
  const { metamodel } = invalidation;
  const point = { branch: commit.branch, position: event.position };
  const fetch = (request: Partial<pb.LoadRequest>): Promise<Revision[]> =>
    retryWhileUnavailable(view, () => fetchRevisions(view, request, point, undefined, { metamodel }));
  let preview: Preview | undefined;
  let fetched = { requests: "", revisions: [] as Revision[] };
  for (;;) {
    let findings = NO_FINDINGS;
    if (needsPreview(view, event)) {
      preview ??= new Preview(view, event.position, commit, metamodel);
      const { fetches } = preview;
      findings = await examine(preview);
      if (preview.hasLoaded) invalidation = new Invalidation(view, event, commit);
      preview.hasLoaded = false;
      if (preview.fetches > fetches) continue;
    }
    const ids = findings.keys.conflicts.flatMap(({ handle }) => (handle.current ? [] : handle.id));
    const requests = [...invalidation.arrivals.requests, { ids }];
    if (requests.some((request) => request.ids?.length) && JSON.stringify(requests) !== fetched.requests) {
      fetched = { requests: JSON.stringify(requests), revisions: (await Promise.all(requests.map(fetch))).flat() };
      continue;
    }
    view.requireOpen();
    arrive();
    return invalidation.apply(fetched.revisions, findings);
  }
}

function needsPreview(view: EditableView, event: pb.Event): boolean {
  if (view.edits.empty || view.edits.isOwn(event)) return false;
  return hasRemovals(view) || bringsKeys(view);
}

async function examine(preview: Preview): Promise<Findings> {
  const referrals = hasRemovals(preview.view) ? await coverRemovals(preview) : [];
  const keys = bringsKeys(preview.view) ? await findSharedKeys(preview) : NO_SHARED_KEYS;
  return { preview, referrals, keys };
}
