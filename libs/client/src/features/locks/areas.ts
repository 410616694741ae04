import { lockMethods, OrreryError, pb } from "@orrery/protocol";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";

export interface LockArea {
  readonly id: string;
  readonly user: string;
  readonly branch: string;
  /** Null: at the head. */
  readonly position: number | null;
  /** Whether it is that of a read-only view, and not of a transaction. */
  readonly readOnly: boolean;
  /** Whether a view has it open. */
  readonly open: boolean;
  /** How many locks it has. */
  readonly locks: number;
}

/** Lists the lock areas of one user, or of all users if `user` is empty. */
export async function listAreas(session: SessionState, user: string, signal?: AbortSignal): Promise<LockArea[]> {
  const client = session.requireClient();
  const responses = await client.readAll(lockMethods.listAreas, { user }, signal);
  // The session may not have heard of their branches yet.
  if (responses.some(({ position }) => position > session.position)) await client.head(signal);
  return responses.flatMap(({ areas }) =>
    areas.map(({ holder, locks }) => ({
      id: holder?.owner?.area ?? "",
      user: holder?.user ?? "",
      branch: session.branches.pathOf(holder?.point?.branch ?? 0),
      position: holder?.point?.position || null,
      readOnly: holder?.readOnly ?? false,
      open: Boolean(holder?.owner?.session),
      locks,
    })),
  );
}

/** The branch and the terms of a commit that no view makes. One in a lock area is on the area's branch. */
export async function areaTerms(
  session: SessionState,
  { branch, area, signal }: CallOptions & { readonly branch?: string | undefined; readonly area?: string | undefined },
): Promise<{ branch: string | undefined; locks?: pb.LockTerms }> {
  if (area === undefined) return { branch };
  const found = (await listAreas(session, "", signal)).find(({ id }) => id === area);
  if (!found) throw new OrreryError("NOT_FOUND", `There is no lock area ${area}. List them with: orrery locks --areas`);
  if (found.readOnly) {
    throw new OrreryError("READ_ONLY", `The lock area ${area} is a read-only view's. Use one of a transaction.`);
  }
  if (branch !== undefined && (await pathOfBranch(session, branch, signal)) !== found.branch) {
    throw new OrreryError("INVALID_ARGUMENT", `The lock area ${area} is on ${found.branch}. Leave out the branch.`);
  }
  return { branch: found.branch, locks: pb.LockTerms.fromPartial({ owner: { area } }) };
}

async function pathOfBranch(session: SessionState, name: string, signal?: AbortSignal): Promise<string | undefined> {
  const branches = await session.currentBranches(signal);
  const branch = branches.find(name);
  return branch && branches.pathOf(branch.id);
}
