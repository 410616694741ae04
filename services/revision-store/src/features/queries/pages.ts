import { inBatches } from "@orrery/io";
import { containerOf, RESOURCE, singleOf } from "@orrery/model";
import { pb } from "@orrery/protocol";
import { bytesOf, type Revisions } from "../../storage/revisions.js";
import { Loader } from "../objects/load.js";
import type { Found } from "./visible.js";

/** One result of a query. A reference query finds an object once for each matching reference that it holds. */
export interface Hit extends Found {
  readonly reference?: pb.CrossReference;
}

export interface Results {
  readonly page: pb.QueryPage;
  readonly references: pb.CrossReference[];
}

const HITS_PER_RESPONSE = 4096;

/** Turns the hits of a query into responses, and stops the search as soon as the limit is reached. */
export async function* responsesOf(
  stored: Revisions,
  options: pb.QueryOptions | undefined,
  batches: AsyncIterable<readonly Hit[]>,
): AsyncIterable<Results> {
  const results = (hits: readonly Hit[], revisions: Uint8Array[]): Results => ({
    page: { position: stored.position, ids: [...new Set(hits.map(({ object }) => object.id))], revisions },
    references: hits.flatMap(({ reference }) => reference ?? []),
  });
  // The loader remembers what it has sent, so a container with a long list is sent only once.
  const containers = new Loader(stored);
  let wanted = options?.limit || Infinity;
  yield results([], []);
  for await (const batch of batches) {
    for (let start = 0; start < batch.length; start += HITS_PER_RESPONSE) {
      const hits = batch.slice(start, start + Math.min(wanted, HITS_PER_RESPONSE));
      let last: Uint8Array[] | undefined;
      const revisions = options?.idsOnly ? [] : revisionsFor(stored, containers, hits);
      for await (const next of inBatches(revisions, (bytes) => bytes.length)) {
        if (last) yield results([], last);
        last = next;
      }
      yield results(hits, last ?? []);
      wanted -= hits.length;
      if (wanted === 0) return;
    }
  }
}

async function* revisionsFor(stored: Revisions, containers: Loader, hits: readonly Hit[]): AsyncIterable<Uint8Array[]> {
  const parents = hits.flatMap(({ revision }) => [containerOf(revision), singleOf(revision, RESOURCE)]);
  yield* containers.run(pb.LoadRequest.fromPartial({ ids: parents.filter((id) => typeof id === "string") }));
  yield [...new Set(hits.map(({ object }) => object))].map((object) => bytesOf(object, stored.metamodel));
}
