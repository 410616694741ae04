/** The core calls: committing and loading objects, and reading the log. */
import { inBatches } from "@orrery/io";
import { withIncarnation } from "@orrery/model";
import { repositoryMethods, storeMethods, type internal, type pb } from "@orrery/protocol";
import type { StoreFeature } from "../../api/feature.js";
import type { ReadContext } from "../../api/read-context.js";
import { commitMustStartGroup } from "../../commit/committer.js";
import { decodeCommitRequest } from "../../commit/large-request.js";
import { readParts } from "../../storage/log.js";
import { bytesOf } from "../../storage/revisions.js";
import { Loader } from "./load.js";

export const objects: StoreFeature = {
  reads(reads) {
    reads.answer(repositoryMethods.getHead, (_request, { repository }) => repository);
    reads.stream(repositoryMethods.load, load);
    reads.answer(storeMethods.readObjects, readObjects);
    reads.stream(storeMethods.readLog, readLog);
  },

  commands(commands, { committer }) {
    const commit = { ...repositoryMethods.commit, requestDeserialize: decodeCommitRequest };
    commands.serve(commit, (request, group, context) => committer.commit(request, group, context), {
      mustStartGroup: commitMustStartGroup,
    });
  },
};

async function* load(request: pb.LoadRequest, context: ReadContext): AsyncIterable<pb.LoadResponse> {
  const stored = context.at(request.point);
  for await (const revisions of inBatches(new Loader(stored).run(request), (bytes) => bytes.length)) {
    yield { position: stored.position, revisions };
  }
}

async function readObjects(
  { point, ids, heldContainers }: internal.ReadObjectsRequest,
  context: ReadContext,
): Promise<internal.ReadObjectsResponse> {
  const stored = context.at(point);
  const revisions: Uint8Array[] = [];
  const above = heldContainers === undefined ? [] : await stored.prefetchUpward(ids, heldContainers);
  for await (const page of stored.byId([...new Set([...ids, ...above])]))
    for (const object of page) revisions.push(bytesOf(object, stored.metamodel));
  return { revisions };
}

async function* readLog(
  request: internal.ReadLogRequest,
  context: ReadContext,
): AsyncIterable<internal.ReadLogResponse> {
  const { key, position, incarnation } = context.repository;
  const until = Math.min(request.until || Infinity, position);
  for await (const page of readParts(context.sql, key, { position: request.from, part: 0 }, until)) {
    yield { parts: page.map(({ bytes }) => withIncarnation(bytes, incarnation)) };
  }
}
