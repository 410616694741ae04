/** The queries for resources, instances, references, CEL conditions and texts. */
import { classesNamed, referenceFilter } from "@orrery/model";
import { queryMethods, type pb } from "@orrery/protocol";
import type { StoreFeature } from "../../api/feature.js";
import type { Stream } from "../../api/handlers.js";
import { MAX_TIMEOUT_MS, Pacer } from "../../api/pacer.js";
import type { ReadContext } from "../../api/read-context.js";
import type { Revisions } from "../../storage/revisions.js";
import { findInstances } from "./instances.js";
import { findMatches } from "./matches.js";
import { responsesOf, type Hit, type Results } from "./pages.js";
import { findReferences } from "./references.js";
import { findResources } from "./resources.js";
import { SearchIndexes } from "./search-indexes.js";
import { findByText } from "./search.js";

const DEFAULT_TIMEOUT_MS = 30_000;
const DEFAULT_SEARCH_INDEX_MIB = 128;

export const queries: StoreFeature = {
  reads(reads) {
    reads.stream(queryMethods.queryResources, answer(findResources));
    reads.stream(
      queryMethods.queryInstances,
      answer((stored, { className, exact }: pb.QueryInstancesRequest, pacer) =>
        findInstances(stored, classesNamed(stored.metamodel, className, exact), pacer),
      ),
    );
    reads.stream(
      queryMethods.queryReferences,
      answer((stored, request: pb.QueryReferencesRequest, pacer) =>
        findReferences(stored, request, referenceFilter(stored.metamodel, request.features), pacer),
      ),
    );
    reads.stream(
      queryMethods.query,
      answer(findMatches, ({ timeoutMs }) => Math.min(timeoutMs || DEFAULT_TIMEOUT_MS, MAX_TIMEOUT_MS)),
    );
  },
  start({ replica: { searchIndexMib = DEFAULT_SEARCH_INDEX_MIB }, reads }) {
    const indexes = new SearchIndexes(searchIndexMib * 2 ** 20);
    reads.stream(
      queryMethods.queryText,
      answer((stored, request: pb.QueryTextRequest, pacer, context) =>
        findByText(indexes, context, stored, request, pacer),
      ),
    );
    return undefined;
  },
};

function answer<Request extends { options: pb.QueryOptions | undefined }>(
  find: (stored: Revisions, request: Request, pacer: Pacer, context: ReadContext) => AsyncIterable<readonly Hit[]>,
  limitMs?: (request: Request) => number,
): Stream<Request, Results> {
  return (request, context) => {
    const stored = context.at(request.options?.point);
    const pacer = new Pacer(context.signal, limitMs?.(request));
    return pacer.deliver(responsesOf(stored, request.options, find(stored, request, pacer, context)));
  };
}
