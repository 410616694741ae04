import { lockMethods, OrreryError, pb } from "@orrery/protocol";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";

/** A lock area, which keeps a view's locks after the view and its session have ended. */
export interface LockArea {
  /** The id by which the area is opened or deleted. */
  readonly id: string;
  /** The user who owns the area. */
  readonly user: string;
  /** The path of the area's branch. */
  readonly branch: string;
  /** The position of the area's view, or null if the view follows the head. */
  readonly position: number | null;
  /** Whether the area was created by a read-only view instead of a transaction. */
  readonly readOnly: boolean;
  /** Whether the area is open in a view. */
  readonly open: boolean;
  /** The number of locks in the area. */
  readonly locks: number;
}

/** Lists the lock areas of one user, or of all users if `user` is empty. */
export async function listAreas(session: SessionState, user: string, signal?: AbortSignal): Promise<LockArea[]> {
  const client = session.requireClient();
  const responses = await client.readAll(lockMethods.listAreas, { user }, signal);
  // The session may not have received the creation of the areas' branches yet.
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

/**
 * Returns the branch and the lock terms for a commit that is not made by a view. With an area, it is the area's branch.
 */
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
