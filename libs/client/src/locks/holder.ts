import type { Contents } from "../views/contents.js";

export interface CommitLockOptions {
  /** How long a commit waits for other views' locks. Default: it fails at once. */
  readonly lockTimeoutMs?: number;
}

/** The locks that one view holds. */
export class LockHolder {
  constructor(readonly contents: Contents) {}

  send<T>(_options: CommitLockOptions, send: () => Promise<T>): Promise<T> {
    return send();
  }

  /** Awaited before the view closes on request. */
  async closing(): Promise<void> {}
}
