import { setImmediate } from "node:timers/promises";
import { LIMITS, metadataKeys, OrreryError, pb, repositoryMethods } from "@orrery/protocol";
import type { Upload } from "../grpc/handlers.js";
import { hasNames } from "../names/resolve-names.js";

const MIB = 1024 * 1024;

/**
 * Joins the messages of CommitLarge into one encoded request. Concatenated protobuf messages merge, so each message is
 * encoded as it arrives. Encoding the whole at once would block other calls.
 */
export async function joinCommit(
  call: Upload<pb.CommitRequest>,
  maxMib = LIMITS.commitBytes / MIB,
): Promise<{ encoded: Uint8Array; named: boolean }> {
  const pieces: Uint8Array[] = [];
  let count = 0;
  let bytes = 0;
  let named = false;
  for await (const request of call.iterator({ destroyOnReturn: false }) as AsyncIterable<pb.CommitRequest>) {
    const { changes, guessed } = request;
    count += changes.length;
    for (const change of changes) bytes += change.length;
    for (const id of guessed) bytes += id.length;
    if (bytes > maxMib * MIB) {
      const message = `On this server a commit holds at most ${maxMib} MiB of changes. Commit them in several steps.`;
      throw new OrreryError("LIMIT_EXCEEDED", message);
    }
    named ||= hasNames(changes);
    const piece = pieces.length === 0 ? request : pb.CommitRequest.fromPartial({ changes, guessed });
    pieces.push(repositoryMethods.commit.requestSerialize(piece));
  }
  // Some gRPC libraries end a stream normally before they cancel it, and half a commit must not be stored.
  const announced = call.metadata.get(metadataKeys.changeCount)[0]?.toString();
  if (pieces.length > 0 && announced === String(count)) {
    return setImmediate({ encoded: Buffer.concat(pieces.splice(0)), named });
  }
  throw new OrreryError(
    "INVALID_ARGUMENT",
    `CommitLarge got ${count} changes, but the metadata ${metadataKeys.changeCount} is ` +
      `${announced ?? "missing"}. Set it to the number of changes in all messages, and send at least one message.`,
  );
}
