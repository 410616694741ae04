/** The newest commits of all branches, and how they follow from each other. */
import type { Branch, CommitEvent, CommitInfo, Point, Session } from "@orrery/client";
import { hasCode } from "@orrery/protocol";
import type { Commit, CommitNote, Requests, Responses } from "../api.js";
import { shorten } from "./values.js";

export async function branches(session: Session): Promise<Responses["branches"]> {
  const [listed, tags] = await Promise.all([session.branches.list(), session.tags.list()]);
  return { branches: listed.map(({ path }) => path).sort(), tags };
}

export async function history(
  session: Session,
  { limit, object }: Requests["history"],
  signal: AbortSignal,
): Promise<Responses["history"]> {
  const [listed, tags] = await Promise.all([session.branches.list(), session.tags.list()]);
  const found = new Map<number, CommitInfo>();
  for (const { path } of listed) {
    try {
      for await (const commit of session.history({ branch: path, object, limit: limit + 1, signal })) {
        // The older commits belong to the parent branch, which has been read already.
        if (commit.branch !== path) break;
        found.set(commit.position, commit);
      }
    } catch (error) {
      if (!hasCode(error, "NOT_FOUND")) throw error;
    }
  }
  const newest = [...found.values()].sort((a, b) => b.position - a.position).slice(0, limit);
  const more = found.size > limit;
  const byPath = new Map(listed.map((branch) => [branch.path, branch]));
  const commitAt = (point: Point): number | null => lastCommit(newest, byPath, point) ?? (more ? 0 : null);
  const heads = listed.map(({ path }) => ({ path, at: commitAt({ branch: path, position: Infinity }) }));
  const tagged = tags.map((tag) => ({ name: tag.name, at: commitAt(tag) }));
  const commits = newest.map((commit): Commit => ({
    ...noteOf(commit),
    parent: commitAt({ branch: commit.branch, position: commit.position - 1 }),
    merged: commit.mergeSource && commitAt(commit.mergeSource),
    heads: heads.filter(({ at }) => at === commit.position).map(({ path }) => path),
    tags: tagged.filter(({ at }) => at === commit.position).map(({ name }) => name),
  }));
  return { commits, more };
}

export function noteOf({ position, branch, time, user, comment }: CommitInfo | CommitEvent): CommitNote {
  return { position, branch, time: time.getTime(), user, comment: shorten(comment, 2000) };
}

function lastCommit(commits: readonly CommitInfo[], byPath: Map<string, Branch>, point: Point): number | undefined {
  const own = commits.find(({ branch, position }) => branch === point.branch && position <= point.position);
  const branch = byPath.get(point.branch);
  if (own || !branch?.parent) return own?.position;
  return lastCommit(commits, byPath, { branch: branch.parent, position: Math.min(point.position, branch.base) });
}
