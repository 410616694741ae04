import { OrreryError, pb } from "@orrery/protocol";
import type { Session } from "../../api/session.js";
import type { CallOptions } from "../../objects/nodes.js";

/** The branch and the terms of a commit that no view makes. One in a lock area is on the area's branch. */
export async function areaTerms(
  session: Session,
  { branch, area, signal }: CallOptions & { readonly branch?: string | undefined; readonly area?: string | undefined },
): Promise<{ branch: string | undefined; locks?: pb.LockTerms }> {
  if (area === undefined) return { branch };
  const found = (await session.locks.areas({ signal })).find(({ id }) => id === area);
  if (!found) throw new OrreryError("NOT_FOUND", `There is no lock area ${area}. List them with: orrery locks --areas`);
  if (found.readOnly) {
    throw new OrreryError("READ_ONLY", `The lock area ${area} is a read-only view's. Use one of a transaction.`);
  }
  if (branch !== undefined && (await session.branches.get(branch, { signal }))?.path !== found.branch) {
    throw new OrreryError("INVALID_ARGUMENT", `The lock area ${area} is on ${found.branch}. Leave out the branch.`);
  }
  return { branch: found.branch, locks: pb.LockTerms.fromPartial({ owner: { area } }) };
}
