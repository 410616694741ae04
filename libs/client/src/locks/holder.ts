import type { pb } from "@orrery/protocol";
import type { Contents } from "../views/contents.js";

export interface CommitLockOptions {
  /** How long a commit waits for other views' locks. Default: it fails at once. */
  readonly lockTimeoutMs?: number;
}

/** The locks that one view holds. */
export class LockHolder {
  constructor(readonly contents: Contents) {}

  /** For the commit that is being put together. With terms, even a commit without changes is sent. */
  commitTerms(_options: CommitLockOptions): pb.LockTerms | undefined {
    return undefined;
  }

  /** Hears every event of the repository as the view passes it. */
  receive(_event: pb.Event): void {}

  /** Awaited before the view closes on request. */
  async closing(): Promise<void> {}
}
