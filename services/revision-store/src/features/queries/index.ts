import { classesNamed, referenceFilter } from "@orrery/model";
import { queryMethods, type pb } from "@orrery/protocol";
import type { Part } from "../../api/feature.js";
import type { Stream } from "../../api/reads.js";
import type { Revisions } from "../../storage/revisions.js";
import { findInstances } from "./instances.js";
import { findMatches } from "./matches.js";
import { MAX_TIMEOUT_MS, Pace } from "../../api/pacer.js";
import { pagesOf, type Hit, type Results } from "./pages.js";
import { findReferences } from "./references.js";
import { findResources } from "./resources.js";

const DEFAULT_TIMEOUT_MS = 30_000;

export const queries: Part = {
  reads(reads) {
    reads.stream(queryMethods.queryResources, answer(findResources));
    reads.stream(
      queryMethods.queryInstances,
      answer((stored, { className, exact }: pb.QueryInstancesRequest, pace) =>
        findInstances(stored, classesNamed(stored.metamodel, className, exact), pace),
      ),
    );
    reads.stream(
      queryMethods.queryReferences,
      answer((stored, request: pb.QueryReferencesRequest, pace) =>
        findReferences(stored, request, referenceFilter(stored.metamodel, request.features), pace),
      ),
    );
    reads.stream(
      queryMethods.query,
      answer(findMatches, ({ timeoutMs }) => Math.min(timeoutMs || DEFAULT_TIMEOUT_MS, MAX_TIMEOUT_MS)),
    );
  },
};

function answer<Request extends { options: pb.QueryOptions | undefined }>(
  find: (stored: Revisions, request: Request, pace: Pace) => AsyncIterable<readonly Hit[]>,
  limitMs?: (request: Request) => number,
): Stream<Request, Results> {
  return (request, context) => {
    const stored = context.at(request.options?.point);
    const pace = new Pace(context.signal, limitMs?.(request));
    return pace.deliver(pagesOf(stored, request.options, find(stored, request, pace)));
  };
}
