import { pb, repositoryMethods } from "@orrery/protocol";
import { expect, test } from "vitest";
import { decodeCommitRequest } from "./large-request.js";

test("a large request gives all its changes however often it is asked, and keeps none of them", () => {
  const changes = Array.from({ length: 30 }, (_, index) => new Uint8Array(50_000).fill(index));
  const bytes = repositoryMethods.commit.requestSerialize({
    ...pb.CommitRequest.fromPartial({ comment: "x" }),
    changes,
  });
  const request = decodeCommitRequest(bytes);
  const [first, second] = [request.changes, request.changes];
  expect(first === second).toBe(false);
  for (const read of [first, second]) expect(Buffer.concat(read).equals(Buffer.concat(changes))).toBe(true);
  expect(request.comment).toBe("x");
});
