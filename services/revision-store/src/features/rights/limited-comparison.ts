import { decodeChange, encodeChange } from "@orrery/model";
import { pb } from "@orrery/protocol";
import type { Stream } from "../../api/handlers.js";
import { ChangePresenter, findRoots } from "../../commit/merging/change-presenter.js";
import { placedState } from "../../commit/merging/places.js";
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
  const oldState = context.at(from);
  const newState = context.at(to);
  const roots = await findRoots(request.within, [newState, oldState]);
  const presenter = new ChangePresenter(placedState(oldState), placedState(newState), { ...request, roots });
  const bare = { ...request, labels: false, within: "", places: false };
  let answered = false;
  for await (const response of compare(bare, context.unlimited)) {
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
    answered = true;
    const encoded = changes.map((change) => ({ change, bytes: encodeChange(change) }));
    yield { ...response, ...(await presenter.present(encoded)) };
  }
  if (!answered) yield pb.CompareResponse.fromPartial({ from, to });
}
