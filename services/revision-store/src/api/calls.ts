/** The checks that reads and commands have in common. */
import { OrreryError, type internal } from "@orrery/protocol";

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
