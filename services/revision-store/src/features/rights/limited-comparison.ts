import { decodeChange, encodeChange } from "@orrery/model";
import { pb } from "@orrery/protocol";
import type { Stream } from "../../api/handlers.js";
import { idsIn, readLabels } from "../../commit/merging/labels.js";
import { coveredObjects } from "./coverage.js";
import { limitChange } from "./limited-changes.js";
import type { LimitedContext } from "./limited-reads.js";
import { transitionsOf } from "./transitions.js";

/** Filters a comparison for one user. One that is meant to be applied is refused if it covers a hidden object. */
export async function* limitedComparison(
  request: pb.CompareRequest,
  context: LimitedContext,
  compare: Stream<pb.CompareRequest, pb.CompareResponse>,
): AsyncIterable<pb.CompareResponse> {
  const from = context.resolve(request.from);
  const to = context.resolve(request.to);
  const before = context.accessViewAt(from);
  const after = context.accessViewAt(to);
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
