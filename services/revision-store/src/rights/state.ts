import type { pb } from "@orrery/protocol";

export type Security = undefined;

export const UNSECURED: Security = undefined;

export function securityAfter(before: Security, _event: pb.Event): Security {
  return before;
}
