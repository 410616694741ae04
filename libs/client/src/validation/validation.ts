import type { Session } from "../session.js";

export class Validation {
  constructor(readonly session: Session) {}
}
