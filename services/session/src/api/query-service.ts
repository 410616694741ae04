import type * as grpc from "@grpc/grpc-js";
import type { Metamodel } from "@orrery/model";
import { pb, queryMethods as methods, type GrpcMethod } from "@orrery/protocol";
import type { Context } from "./context.js";
import type { Handlers } from "../grpc/handlers.js";
import { nameRevision } from "../names/add-names.js";
import { readMetamodel } from "../names/read-metamodel.js";

/** Names make a revision several times larger, and a response must fit a client's limit of 4 MB. */
const NAMED_PER_RESPONSE = 256;

export function addQueryService(server: grpc.Server, { store, forward }: Context): void {
  const query = <
    Request extends { options: pb.QueryOptions | undefined },
    Response extends { page: pb.QueryPage | undefined },
  >(
    method: GrpcMethod<Request, Response>,
  ): grpc.UntypedHandleCall =>
    forward.read(method, async function* (responses, { request, scope, signal }) {
      if (!request.options?.names) {
        yield* responses;
        return;
      }
      let metamodel: Metamodel | undefined;
      for await (const response of responses) {
        // The metamodel is read after the first response, so that it has every class of that position.
        metamodel ??= (await readMetamodel(store, scope, signal)).metamodel;
        const known = metamodel;
        const page = response.page as pb.QueryPage;
        const revisions = page.revisions.map((x) =>
          pb.Revision.encode(nameRevision(pb.Revision.decode(x), known)).finish(),
        );
        while (revisions.length > NAMED_PER_RESPONSE) {
          const ahead = { ...page, ids: [], revisions: revisions.splice(0, NAMED_PER_RESPONSE) };
          yield { ...response, references: [], page: ahead };
        }
        yield { ...response, page: { ...page, revisions } };
      }
    });

  server.addService(methods, {
    queryResources: query(methods.queryResources),
    queryInstances: query(methods.queryInstances),
    queryReferences: query(methods.queryReferences),
    query: query(methods.query),
    queryText: query(methods.queryText),
    validate: forward.read(methods.validate),
    getValidation: forward.ask(methods.getValidation),
    setValidation: forward.append(methods.setValidation),
    listUnits: forward.ask(methods.listUnits),
    createUnit: forward.append(methods.createUnit),
    deleteUnit: forward.append(methods.deleteUnit),
    setMoveChecking: forward.append(methods.setMoveChecking),
  } satisfies Handlers<typeof methods>);
}
