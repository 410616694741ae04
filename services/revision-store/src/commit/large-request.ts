import { repositoryMethods, type pb } from "@orrery/protocol";

const LARGE_BYTES = 1024 * 1024;

/**
 * Decodes a CommitRequest. A large one hands out its list of changes without keeping it, and decodes it again if it is
 * asked twice. The list has a view of the bytes for each change, and those would hold as much memory as the bytes do
 * until the commit is stored.
 */
export function decodeCommitRequest(bytes: Uint8Array): pb.CommitRequest {
  const decode = repositoryMethods.commit.requestDeserialize;
  const request = decode(bytes);
  if (bytes.length < LARGE_BYTES) return request;
  let unread: Uint8Array[] | undefined = request.changes;
  return Object.defineProperty(request, "changes", {
    get(): Uint8Array[] {
      const changes = unread ?? decode(bytes).changes;
      unread = undefined;
      return changes;
    },
  });
}
