import type { pb } from "@orrery/protocol";

/** The ids of the branches that refuse any commit which leaves an object invalid. */
export type Enforcement = ReadonlySet<number>;

export const NO_ENFORCEMENT: Enforcement = new Set();

export function enforcementAfter(before: Enforcement, { body }: pb.Event): Enforcement {
  if (body?.$case === "branchChanged") return new Set([...before].filter((id) => !body.value.deleted.includes(id)));
  if (body?.$case !== "validationChanged") return before;
  const { branch, enforced } = body.value;
  return new Set(enforced ? [...before, branch] : [...before].filter((id) => id !== branch));
}
