import type { Session } from "../session.js";

export class SessionLocks {
  constructor(readonly session: Session) {}
}
