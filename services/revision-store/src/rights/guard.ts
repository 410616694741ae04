import type { Change } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Turn } from "../commands.js";
import type { Guard } from "../commit.js";
import type { Group } from "../group.js";
import type { Projection } from "../projection.js";

/** Before the judge, whose verdict would tell of what the caller may not see. The changes were made on `state`. */
export function guardRequest(
  _changes: readonly Change[],
  _state: Projection | pb.Point,
  _group: Group,
  _turn: Turn,
): Promise<void> | undefined {
  return undefined;
}

export const guardRights: Guard = () => undefined;
