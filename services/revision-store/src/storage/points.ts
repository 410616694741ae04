import { OrreryError, type pb } from "@orrery/protocol";
import type { RepositoryMetadata } from "./metadata.js";

/** Checks that a point exists. Position 0 stands for the head, and is replaced by the head's position. */
export function resolvePoint(
  point: pb.Point | undefined,
  head: { position: number; metadata: RepositoryMetadata },
): pb.Point {
  const { branch = 0, position = 0 } = point ?? {};
  head.metadata.branches.require(branch);
  if (position <= head.position) return { branch, position: position || head.position };
  const message = `There is no position ${position} yet. Use one up to the head, ${head.position}.`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}
