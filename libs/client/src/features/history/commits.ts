import type { pb } from "@orrery/protocol";
import { commitHeader, type CommitHeader } from "../../events/commit-header.js";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";

/** A commit in a history, with the numbers of objects that it touched. */
export interface CommitInfo extends CommitHeader {
  /** The number of objects that the commit created. */
  readonly created: number;
  /** The number of objects that the commit changed. */
  readonly changed: number;
  /** The number of objects that the commit deleted. */
  readonly deleted: number;
}

/** The options for listing commits. */
export interface HistoryOptions extends CallOptions {
  /** The maximum number of commits to list. By default all are listed. */
  readonly limit?: number | undefined;
}

export async function* listCommits(
  session: SessionState,
  point: pb.Point,
  object: string | undefined,
  { limit, signal }: HistoryOptions,
): AsyncIterableIterator<CommitInfo> {
  const client = session.requireClient();
  for await (const commit of client.listCommits({ point, object, limit }, signal)) {
    // The commit may have merged a branch whose creation the session has not received yet.
    if (commit.mergeSource) await client.reach(commit.position, signal);
    const { created, changed, deleted } = commit;
    yield { ...commitHeader(commit, commit, session.branches), created, changed, deleted };
  }
}
