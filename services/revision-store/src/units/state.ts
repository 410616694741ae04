import type { pb } from "@orrery/protocol";

export type Units = undefined;

export const NO_UNITS: Units = undefined;

export function unitsAfter(before: Units, _event: pb.Event): Units {
  return before;
}
