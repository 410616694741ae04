import type { pb } from "@orrery/protocol";
import type { EventBody } from "../api/commands.js";

/** The last SecurityChanged event. */
export interface Secured {
  readonly settings: pb.SecurityChanged;
  readonly position: number;
}

export type Security = Secured | undefined;

export const UNSECURED: Security = undefined;

export function securityAfter(before: Security, { body, position }: pb.Event): Security {
  return body?.$case === "securityChanged" ? { settings: body.value, position } : before;
}

/** The event that makes every policy out of date. */
export function policyInvalidation({ settings }: Secured): EventBody {
  return { $case: "securityChanged", value: settings };
}
