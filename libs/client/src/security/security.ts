import type { Session } from "../session.js";

export class Security {
  constructor(readonly session: Session) {}
}
