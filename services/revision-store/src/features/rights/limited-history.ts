/** Filters a list of commits for one user. */
import { peekId } from "@orrery/model";
import { limitByAccess } from "@orrery/policy";
import { pb } from "@orrery/protocol";
import type { Stream } from "../../api/handlers.js";
import { packedColumns, readEvents, selectEvents } from "../../storage/log.js";
import { unpackPart, type PackedPart } from "../../storage/packed-events.js";
import { isReadable } from "./access-view.js";
import { CommitAccess, type LoggedCommit } from "./commit-access.js";
import { limitCommit } from "./limited-changes.js";
import type { LimitedContext } from "./limited-reads.js";
import { denied } from "./policies.js";

const BATCH_BYTES = 512 * 1024;

export async function* limitedCommits(
  request: pb.ListCommitsRequest,
  context: LimitedContext,
  list: Stream<pb.ListCommitsRequest, pb.ListCommitsResponse>,
): AsyncIterable<pb.ListCommitsResponse> {
  if (context.policy.least >= pb.Access.READ) {
    yield* list(request, context.unlimited);
    return;
  }
  const { object } = request;
  const point = context.resolve(request.point);
  const seen = (await context.accessViewAt(point).accessTo([object])).get(object);
  if (seen && !isReadable(seen)) throw denied(`You may not read ${object}. Ask an administrator for access.`);

  const touches = ({ changes }: pb.Commit): boolean => object !== "" && changes.some((x) => peekId(x) === object);
  const access = new CommitAccess(context, point);
  let left = request.limit || Infinity;
  for await (const { position, commits: all } of list({ ...request, limit: 0 }, context.unlimited)) {
    const infos = new Map(all.map((info) => [info.position, info]));
    const commits: pb.CommitInfo[] = [];
    for await (const { logged, shown } of shownCommits([...infos.keys()], access, context)) {
      // A commit that changed the object while it was hidden is not part of its visible history.
      if (touches(logged.commit) && !touches(shown)) continue;
      const { comment, created, changed, deleted } = shown;
      commits.push({ ...(infos.get(logged.position) as pb.CommitInfo), comment, created, changed, deleted });
      if (commits.length === left) break;
    }
    yield { position, commits };
    left -= commits.length;
    if (left === 0) return;
  }
}

/**
 * Keeps the commits whose change to an object the user may see, with the comments and counts that a list of commits
 * would show. The commits may be on any branches.
 */
export async function commitsShowing(
  object: string,
  commits: readonly pb.CommitInfo[],
  context: LimitedContext,
): Promise<readonly pb.CommitInfo[]> {
  if (context.policy.least >= pb.Access.READ) return commits;
  const kept: pb.CommitInfo[] = [];
  for (const info of commits) {
    context.signal.throwIfAborted();
    const { position } = info;
    for await (const { body } of readEvents(context.sql, context.repository.key, {
      after: position - 1,
      until: position,
    })) {
      const shown = body?.$case === "commit" ? await limitCommit(body.value, position, context) : undefined;
      const change = shown?.changes.find((bytes) => peekId(bytes) === object);
      if (!shown || !change || pb.ObjectChange.decode(change).access === pb.Access.NONE) continue;
      const { comment, created, changed, deleted } = shown;
      kept.push({ ...info, comment, created, changed, deleted });
    }
  }
  return kept;
}

/** Takes positions newest first, and yields the commits there of which the user may see something. */
async function* shownCommits(
  positions: readonly number[],
  access: CommitAccess,
  context: LimitedContext,
): AsyncIterable<{ logged: LoggedCommit; shown: pb.Commit }> {
  for await (const batch of readCommits(positions, access, context)) {
    const decided = await access.of(batch);
    for (const logged of batch) {
      context.signal.throwIfAborted();
      const levels = decided.get(logged.position);
      const shown = levels
        ? limitByAccess(logged.commit, levels)
        : await limitCommit(logged.commit, logged.position, context);
      if (shown) yield { logged, shown };
    }
  }
}

/**
 * Reads commits in batches of bounded size. A commit of several parts is a batch of its own, and is skipped if its
 * first part proves that it is hidden.
 */
async function* readCommits(
  positions: readonly number[],
  access: CommitAccess,
  { sql, repository: { key } }: LimitedContext,
): AsyncIterable<LoggedCommit[]> {
  for (let start = 0; start < positions.length;) {
    // The running sum cuts the batch at the byte limit.
    const rows = await sql<PackedPart[]>`
      select ${packedColumns(sql)} from (
        select *, sum(size) over (order by position desc rows unbounded preceding)
        from (${selectEvents(sql, key, positions.slice(start))}) events
      ) parts
      where sum - size < ${BATCH_BYTES}::bigint
      order by position desc`;
    if (rows.length === 0) return;
    start += rows.length;
    const batch: LoggedCommit[] = [];
    for (const row of rows) {
      const first = pb.Event.decode(unpackPart(row));
      const logged = commitsIn(first);
      if (first.lastPart === 0) batch.push(...logged);
      else if (!logged.some((part) => access.isPlainlyHidden(part))) {
        yield batch.splice(0);
        const only = { after: first.position - 1, until: first.position };
        for await (const whole of readEvents(sql, key, only)) yield commitsIn(whole);
      }
    }
    yield batch;
  }
}

function commitsIn({ position, body }: pb.Event): LoggedCommit[] {
  return body?.$case === "commit" ? [{ position, commit: body.value }] : [];
}
