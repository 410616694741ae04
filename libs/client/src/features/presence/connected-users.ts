import { presenceMethods } from "@orrery/protocol";
import { linkOf } from "../../session/session-state.js";
import type { Session } from "../../api/session.js";

export interface ConnectedUser {
  readonly user: string;
  /** How many the user has open. */
  readonly sessions: number;
  /** When the oldest of them last connected. */
  readonly since: Date;
}

export async function connectedUsers(session: Session, signal: AbortSignal | undefined): Promise<ConnectedUser[]> {
  const { users } = await linkOf(session).ask(presenceMethods.listConnectedUsers, {}, signal);
  return users.map(({ user, sessions, since }) => ({ user, sessions, since: new Date(since) }));
}
