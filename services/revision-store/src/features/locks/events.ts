import type { pb } from "@orrery/protocol";
import type { Decision, EventBody } from "../../leader/command.js";
import type { Group } from "../../leader/group.js";

export function locksChanged(changes: pb.LockChange[]): EventBody | undefined {
  return changes.length > 0 ? { $case: "locksChanged", value: { changes } } : undefined;
}

/** Returns a decision that stores the changes, if there are any, and adds the resulting position to the response. */
export function lockDecision<T>(
  { state }: Group,
  changes: pb.LockChange[],
  response: T,
): Decision<T & { position: number }> {
  const body = locksChanged(changes);
  return { response: { position: state.position + (body ? 1 : 0), ...response }, events: body && [{ body }] };
}
