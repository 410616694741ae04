import { NODE_CLASS, type Branches } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { commitHeader, type CommitHeader } from "../../events/commit-header.js";
import { timeOf } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";
import { compare, type Difference } from "./compare.js";

/** A commit in a history, with the numbers of objects that it touched. */
export interface CommitInfo extends CommitHeader {
  /** The number of objects that the commit created. */
  readonly created: number;
  /** The number of objects that the commit changed. */
  readonly changed: number;
  /** The number of objects that the commit deleted. */
  readonly deleted: number;
  /**
   * The commit's changes, if a history was listed with the option `changes`. In the history of an object, these are only
   * that object's changes. In that of a folder or resource, they include the changes to its contents.
   */
  readonly difference?: Difference;
}

/** The options for listing commits. */
export interface HistoryOptions extends CallOptions {
  /** The maximum number of commits to list. By default all are listed. */
  readonly limit?: number | undefined;
  /** The name of the only user whose commits are listed. */
  readonly author?: string | undefined;
  /** Only commits that were made at or after this time are listed. */
  readonly since?: Date | undefined;
  /** Only commits that were made at or before this time are listed. */
  readonly until?: Date | undefined;
  /** Whether each commit gets its changes, as `difference`. That takes a further call for each commit. */
  readonly changes?: boolean | undefined;
}

export async function* listCommits(
  session: SessionState,
  point: pb.Point,
  object: string | undefined,
  { limit, author, since, until, changes, signal }: HistoryOptions,
): AsyncIterableIterator<CommitInfo> {
  const client = session.requireClient();
  const request = { point, object, limit, user: author, since: since && timeOf(since), until: until && timeOf(until) };
  for await (const commit of client.listCommits(request, signal)) {
    // The commit may have merged a branch, or may use a package, that the session has not heard of yet.
    if (commit.mergeSource ?? changes) await client.reach(commit.position, signal);
    const info = commitInfo(commit, session.branches);
    yield changes ? { ...info, difference: await changesOf(session, commit, object, signal) } : info;
  }
}

export function commitInfo(commit: pb.CommitInfo, branches: Branches): CommitInfo {
  const { created, changed, deleted } = commit;
  return { ...commitHeader(commit, commit, branches), created, changed, deleted };
}

async function changesOf(
  session: SessionState,
  { branch, position }: pb.CommitInfo,
  object: string | undefined,
  signal: AbortSignal | undefined,
): Promise<Difference> {
  const before = { branch, position: position - 1 };
  const after = { branch, position };
  if (object) {
    // An object's own change costs the same in a commit of any size. Only a node needs the rest of the commit.
    const own = await compare(session, before, after, { objects: [object], signal });
    if (own.changes.some((change) => !change.class.isA(NODE_CLASS))) return own;
  }
  return compare(session, before, after, { within: object, signal });
}
