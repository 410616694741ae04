/** Lists of commits, differences and merges, as one user may have them. */
import { decodeChange, encodeChange, peekId } from "@orrery/model";
import { limitByAccess } from "@orrery/policy";
import { pb } from "@orrery/protocol";
import type { Stream } from "../../api/reads.js";
import { idsIn, readLabels } from "../../commit/merging/labels.js";
import { readEvents } from "../../storage/log.js";
import { isReadable } from "./access-view.js";
import { CommitAccess, type LoggedCommit } from "./commit-access.js";
import { coveredObjects } from "./coverage.js";
import { limitChange, limitCommit } from "./limited-changes.js";
import type { LimitedContext } from "./limited-reads.js";
import { denied } from "./policies.js";
import { transitionsOf } from "./transitions.js";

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
      if (touches(logged.commit) && !touches(shown)) continue;
      const { comment, created, changed, deleted } = shown;
      commits.push({ ...(infos.get(logged.position) as pb.CommitInfo), comment, created, changed, deleted });
      if (commits.length === left) break;
    }
    yield { position, commits };
    if ((left -= commits.length) === 0) return;
  }
}

/** Those of the commits at these positions, which are newest first, of which the user may see something. */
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

/** In batches of bounded size. A commit of several parts comes alone, and is read only if its first leaves a doubt. */
async function* readCommits(
  positions: readonly number[],
  access: CommitAccess,
  { sql, repository: { key } }: LimitedContext,
): AsyncIterable<LoggedCommit[]> {
  for (let start = 0; start < positions.length;) {
    const rows = await sql<{ bytes: Uint8Array }[]>`
      select bytes from (
        select position, bytes, sum(octet_length(bytes)) over (order by position desc rows unbounded preceding)
        from unnest(${positions.slice(start)}::bigint[]) wanted (position), lateral (
          select bytes from orrery.events where repo = ${key} and position = wanted.position and part = 0 offset 0
        ) first
      ) parts
      where sum - octet_length(bytes) < ${BATCH_BYTES}::bigint
      order by position desc`;
    if (rows.length === 0) return;
    start += rows.length;
    const batch: LoggedCommit[] = [];
    for (const { bytes } of rows) {
      const first = pb.Event.decode(bytes);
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

export async function* limitedComparison(
  request: pb.CompareRequest,
  context: LimitedContext,
  compare: Stream<pb.CompareRequest, pb.CompareResponse>,
): AsyncIterable<pb.CompareResponse> {
  const [from, to] = [context.resolve(request.from), context.resolve(request.to)];
  const [before, after] = [context.accessViewAt(from), context.accessViewAt(to)];
  let answered = false;
  for await (const response of compare({ ...request, labels: false }, context.unlimited)) {
    let changes = response.changes.map((bytes) => decodeChange(bytes, context.metadata.metamodel));
    if (request.toApply) {
      const ids = changes.map(({ id }) => id);
      const covered = new Set(await coveredObjects(context, ids, [from, to]));
      changes = changes.filter(({ id }) => covered.has(id));
    } else if (context.policy.least < pb.Access.READ) {
      const transitions = await transitionsOf(changes, before, after);
      changes = transitions.flatMap((transition, index) => limitChange(transition, changes[index]) ?? []);
    }
    if (changes.length === 0) continue;
    const labels = request.labels ? await readLabels(changes.flatMap(idsIn), [context.at(to), context.at(from)]) : [];
    answered = true;
    yield {
      ...response,
      changes: changes.map((change) => encodeChange(change)),
      labels: [...labels].map(([object, text]) => ({ object, text })),
    };
  }
  if (!answered) yield pb.CompareResponse.fromPartial({ from, to });
}
