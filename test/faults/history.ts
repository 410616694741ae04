/** What the clients of a round saw, and what the database held at its end. A moment is a tick of one shared counter. */
export interface History {
  readonly log: LoggedEvent[];
  readonly commits: AcknowledgedCommit[];
  /** Each started at position 1, and had time to reach the end. */
  readonly subscribers: Record<string, Pick<LoggedEvent, "position" | "digest">[]>;
  /** The readable events, if they were on before the first commit. Those of locks have no comment. */
  readable?: { position: number; comment?: string }[];
  readonly reads: Read[];
  readonly holds: Hold[];
  /** What `verify` found. */
  readonly differences: string[];
}

export interface LoggedEvent {
  position: number;
  digest: string;
  /** The comment names the commit. `counts` has the values that it gives to the feature `count`. */
  commit?: { comment: string; changed: string[]; counts: Record<string, number> };
  /** Write locks that were taken or freed. */
  locks?: { owner: string; object: string; held: boolean }[];
}

export interface AcknowledgedCommit {
  comment: string;
  position: number;
  sent: number;
  answered: number;
}

export interface Read {
  client: string;
  /** When its view was opened. */
  opened: number;
  position: number;
  value?: { object: string; count: number };
}

/** A client had a write lock from a position, and made a commit that relied on it. */
export interface Hold {
  object: string;
  granted: number;
  committed: number;
}
