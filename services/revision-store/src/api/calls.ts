/** The checks that reads and writes have in common. */
import { OrreryError, type internal, type pb } from "@orrery/protocol";
import type { RepositoryMetadata } from "../storage/metadata.js";

export function decodeRequest<T>(decode: (bytes: Uint8Array) => T, bytes: Uint8Array): T {
  try {
    return decode(bytes);
  } catch (cause) {
    if (cause instanceof OrreryError) throw cause;
    const message = `The request is malformed (${OrreryError.from(cause).message}). Encode it as the proto files say.`;
    throw new OrreryError("INVALID_ARGUMENT", message, { cause });
  }
}

export function checkIncarnation(call: internal.Call, incarnation: string): void {
  if (call.incarnation === "" || call.incarnation === incarnation) return;
  throw new OrreryError(
    "WRONG_INCARNATION",
    `The repository "${call.repository}" has been created anew since this session began. Connect again.`,
  );
}

export function checkRunning(call: internal.Call, stopped: boolean): void {
  if (!stopped) return;
  throw new OrreryError(
    "FAILED_PRECONDITION",
    `The repository "${call.repository}" is stopped. Start it with: orrery repo start ${call.repository}`,
  );
}

/** Checks a point, and gives the head its position. */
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
