import type { Change } from "@orrery/model";

/** The keys, shaped like ids, under which `refs` finds the references that a change adds to objects outside. */
export function externalKeys(_change: Change): string[] {
  return [];
}
