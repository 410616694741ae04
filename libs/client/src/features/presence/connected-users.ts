import { presenceMethods } from "@orrery/protocol";
import type { SessionState } from "../../session/session-state.js";

/** A user who has at least one session on the repository. */
export interface ConnectedUser {
  /** The user's name. */
  readonly user: string;
  /** The number of sessions that the user has open. */
  readonly sessions: number;
  /** The time when the oldest of these sessions last connected. */
  readonly since: Date;
}

export async function connectedUsers(session: SessionState, signal: AbortSignal | undefined): Promise<ConnectedUser[]> {
  const { users } = await session.requireClient().ask(presenceMethods.listConnectedUsers, {}, signal);
  return users.map(({ user, sessions, since }) => ({ user, sessions, since: new Date(since) }));
}
