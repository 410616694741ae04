import type { pb } from "@orrery/protocol";
import { commitHeader, type CommitHeader } from "../../events/commit-header.js";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";

/** A commit in a history, with how many objects it touched. */
export interface CommitInfo extends CommitHeader {
  readonly created: number;
  readonly changed: number;
  readonly deleted: number;
}

export interface HistoryOptions extends CallOptions {
  /** Default: all. */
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
    // It may have merged a branch that the session has yet to hear of.
    if (commit.mergeSource) await client.reach(commit.position, signal);
    const { created, changed, deleted } = commit;
    yield { ...commitHeader(commit, commit, session.branches), created, changed, deleted };
  }
}
