/** The checks that reads and writes have in common. */
import { OrreryError, type internal, type pb } from "@orrery/protocol";
import { MAIN } from "./database.js";

export function decodeRequest<T>(type: { decode(bytes: Uint8Array): T }, bytes: Uint8Array): T {
  try {
    return type.decode(bytes);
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

/** The position that a point stands for. */
export function resolvePoint(point: pb.Point | undefined, head: number): number {
  const { branch, position } = point ?? { branch: MAIN, position: 0 };
  if (branch !== MAIN) throw new OrreryError("NOT_FOUND", `There is no branch ${branch}. Use MAIN, which is ${MAIN}.`);
  if (position > head) {
    throw new OrreryError("INVALID_ARGUMENT", `There is no position ${position} yet. Use one up to the head, ${head}.`);
  }
  return position || head;
}
