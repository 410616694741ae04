import type { pb } from "@orrery/protocol";

export type Enforcement = undefined;

export const NO_ENFORCEMENT: Enforcement = undefined;

export function enforcementAfter(before: Enforcement, _event: pb.Event): Enforcement {
  return before;
}
