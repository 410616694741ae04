/** Lists of commits, differences and merges, as one user may have them. */
import { decodeChange, encodeChange, peekId } from "@orrery/model";
import { pb } from "@orrery/protocol";
import { idsIn, readLabels } from "../history/labels.js";
import { readEvents } from "../log.js";
import type { Stream } from "../reads.js";
import { coverable } from "./coverage.js";
import { limitChange, limitCommit } from "./limited-changes.js";
import type { LimitedContext } from "./limited-reads.js";
import { denied } from "./policies.js";
import { isReadable } from "./sight.js";
import { transitionsOf } from "./transitions.js";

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
  const seen = (await context.sightAt(context.resolve(request.point)).see([object])).get(object);
  if (seen && !isReadable(seen)) throw denied(`You may not read ${object}. Ask an administrator for access.`);

  let left = request.limit || Infinity;
  for await (const { position, commits: all } of list({ ...request, limit: 0 }, context.unlimited)) {
    const commits: pb.CommitInfo[] = [];
    for (const info of all) {
      context.signal.throwIfAborted();
      const limited = await limitInfo(info, object, context);
      if (limited && commits.push(limited) === left) break;
    }
    yield { position, commits };
    if ((left -= commits.length) === 0) return;
  }
}

async function limitInfo(
  info: pb.CommitInfo,
  object: string,
  context: LimitedContext,
): Promise<pb.CommitInfo | undefined> {
  const { position } = info;
  const touches = ({ changes }: pb.Commit): boolean => object !== "" && changes.some((x) => peekId(x) === object);
  for await (const { body } of readEvents(context.sql, context.repository.key, {
    after: position - 1,
    until: position,
  })) {
    if (body?.$case !== "commit") continue;
    const commit = await limitCommit(body.value, position, context);
    if (!commit || (touches(body.value) && !touches(commit))) continue;
    const { comment, created, changed, deleted } = commit;
    return { ...info, comment, created, changed, deleted };
  }
  return undefined;
}

export async function* limitedComparison(
  request: pb.CompareRequest,
  context: LimitedContext,
  compare: Stream<pb.CompareRequest, pb.CompareResponse>,
): AsyncIterable<pb.CompareResponse> {
  const [from, to] = [context.resolve(request.from), context.resolve(request.to)];
  const [before, after] = [context.sightAt(from), context.sightAt(to)];
  let answered = false;
  for await (const response of compare({ ...request, labels: false }, context.unlimited)) {
    let changes = response.changes.map((bytes) => decodeChange(bytes, context.outline.metamodel));
    if (request.toApply) {
      const ids = changes.map(({ id }) => id);
      const covered = new Set(await coverable(context, ids, [from, to]));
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
