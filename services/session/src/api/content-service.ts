import { randomUUID } from "node:crypto";
import type * as grpc from "@grpc/grpc-js";
import { CONTENT_PIECE_BYTES, ContentDigest, contentPieces } from "@orrery/io";
import { contentMethods as methods, contentStoreMethods, OrreryError, type pb } from "@orrery/protocol";
import type { Context } from "./context.js";
import type { Handlers, Upload } from "../grpc/handlers.js";
import type { Scope } from "../auth/scope.js";
import type { Store } from "../upstream/store.js";

export function addContentService(server: grpc.Server, { store, calls, forward, admit }: Context): void {
  server.addService(methods, {
    upload: calls.single(async (call: Upload<pb.UploadRequest>, signal): Promise<pb.UploadResponse> => {
      const scope = await admit(call.metadata);
      const upload = randomUUID();
      try {
        return { content: await receive(store, scope, upload, call) };
      } catch (error) {
        // If this fails, the leftover pieces are removed when the grace period ends.
        store.ask(scope, contentStoreMethods.discardUpload, { upload }).catch(() => undefined);
        throw signal.aborted ? new OrreryError("CANCELLED", "The upload was cancelled.", { cause: error }) : error;
      }
    }),
    claimContent: forward.ask(methods.claimContent),
    download: forward.read(methods.download),
  } satisfies Handlers<typeof methods>);
}

/**
 * Stores an upload, and reads no further while the store writes a piece. A write is never cancelled, because it might
 * then complete after the upload has been discarded.
 */
async function receive(
  store: Store,
  scope: Scope,
  upload: string,
  call: Upload<pb.UploadRequest>,
): Promise<pb.LargeObject> {
  const requests = call.iterator({ destroyOnReturn: false }) as AsyncIterableIterator<pb.UploadRequest, undefined>;
  const { value: first } = await requests.next();
  const announced = first?.content;
  if (!first || !announced) throw refused('Its first message has no "content". Give the size and the kind there.');
  const data = async function* (): AsyncGenerator<Uint8Array> {
    yield first.data;
    for await (const request of requests) yield request.data;
  };

  const digest = new ContentDigest(announced.text);
  let whole: pb.LargeObject | undefined;
  for await (const piece of contentPieces(data())) {
    const start = digest.size;
    if (digest.update(piece).size > announced.size) throw wrongSize("more", announced);
    if (piece.length < CONTENT_PIECE_BYTES) whole = finish(digest, announced);
    await store.ask(scope, contentStoreMethods.writeContent, { upload, start, data: piece, whole });
  }
  return whole as pb.LargeObject;
}

function finish(digest: ContentDigest, announced: pb.LargeObject): pb.LargeObject {
  // Some gRPC libraries end a stream normally before they cancel it.
  if (digest.size < announced.size) throw wrongSize("fewer", announced);
  const found = digest.finish();
  if (announced.id === "" || announced.id === found.id) return found;
  throw refused(`Its id is ${found.id}, not the one announced. Send it again, with the right id or none.`);
}

function wrongSize(comparison: string, { size }: pb.LargeObject): OrreryError {
  return refused(`It has ${comparison} than the ${size} bytes announced. Send it again, with its size.`);
}

function refused(reason: string): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", `The upload is not stored. ${reason}`);
}
