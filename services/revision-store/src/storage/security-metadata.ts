import type { pb } from "@orrery/protocol";

/** The settings and the position of the last SecurityChanged event. */
export interface Secured {
  readonly settings: pb.SecurityChanged;
  readonly position: number;
}

/** The security state of a repository, which is undefined while it is not secured. */
export type Security = Secured | undefined;

export const UNSECURED: Security = undefined;

export function securityAfter(before: Security, { body, position }: pb.Event): Security {
  return body?.$case === "securityChanged" ? { settings: body.value, position } : before;
}
