import { setImmediate } from "node:timers/promises";
import { pb } from "@orrery/protocol";

/** A commit's encoded changes: an array, or an iterable that encodes them on demand. Each attempt iterates it once. */
type Changes = Iterable<Uint8Array> & { readonly length: number };

export type Commit = Partial<Omit<pb.CommitRequest, "changes">> & { readonly changes?: Changes };

/** A commit above this size is sent on a stream of its own, in messages of about this size. */
const MESSAGE_BYTES = 512 * 1024;
const IDS_PER_MESSAGE = 4096;
const NO_COMMIT = pb.CommitRequest.fromPartial({});

/** Splits a commit into messages. `all` yields every message, and is present only if there is more than one. */
export function commitMessages(commit: Commit): { first: pb.CommitRequest; all?: AsyncIterable<pb.CommitRequest> } {
  const messages = cut(commit);
  const first = messages.next().value as pb.CommitRequest;
  const isWhole =
    first.changes.length === (commit.changes?.length ?? 0) && first.guessed.length === (commit.guessed?.length ?? 0);
  return isWhole ? { first } : { first, all: paced(first, messages) };
}

function* cut(commit: Commit): Generator<pb.CommitRequest> {
  const { guessed = [] } = commit;
  let message: pb.CommitRequest = { ...NO_COMMIT, ...commit, changes: [], guessed: guessed.slice(0, IDS_PER_MESSAGE) };
  let size = message.comment.length;
  for (const change of commit.changes ?? []) {
    size += change.length;
    if (size > MESSAGE_BYTES) {
      yield message;
      message = { ...NO_COMMIT, changes: [] };
      size = change.length;
    }
    message.changes.push(change);
  }
  yield message;
  for (let start = IDS_PER_MESSAGE; start < guessed.length; start += IDS_PER_MESSAGE) {
    yield { ...NO_COMMIT, guessed: guessed.slice(start, start + IDS_PER_MESSAGE) };
  }
}

/** Yields the messages with a turn of the event loop between them, so that one is sent while the next is encoded. */
async function* paced(first: pb.CommitRequest, rest: Iterable<pb.CommitRequest>): AsyncIterable<pb.CommitRequest> {
  yield first;
  for (const message of rest) yield await setImmediate(message);
}
