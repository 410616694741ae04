import { presenceMethods } from "@orrery/protocol";
import type { SessionState } from "../../session/session-state.js";

export interface ConnectedUser {
  readonly user: string;
  /** How many the user has open. */
  readonly sessions: number;
  /** When the oldest of them last connected. */
  readonly since: Date;
}

export async function connectedUsers(session: SessionState, signal: AbortSignal | undefined): Promise<ConnectedUser[]> {
  const { users } = await session.requireClient().ask(presenceMethods.listConnectedUsers, {}, signal);
  return users.map(({ user, sessions, since }) => ({ user, sessions, since: new Date(since) }));
}
