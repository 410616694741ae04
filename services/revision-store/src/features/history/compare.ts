import { inBatches } from "@orrery/io";
import { changesBetween, encodeChange, migratedAlike, migratedPast, sharedPlans } from "@orrery/model";
import type { Objects, Plan } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { ChangePresenter, findRoots, type EncodedChange } from "../../commit/merging/change-presenter.js";
import { placedState } from "../../commit/merging/places.js";
import { touchedBetween } from "../../storage/changed-objects.js";
import { Revisions } from "../../storage/revisions.js";

const OBJECTS_PER_PAGE = 2048;

/** Yields the changes that turn the state at one point into the state at another. */
export async function* compare(request: pb.CompareRequest, context: ReadContext): AsyncIterable<pb.CompareResponse> {
  const { sql, repository, metadata } = context;
  const fromPoint = context.resolve(request.from);
  const toPoint = context.resolve(request.to);
  const metamodel = metadata.packages.spanning([fromPoint, toPoint], metadata.branches);
  const from = new Revisions(sql, repository.key, metadata, fromPoint, metamodel);
  const to = new Revisions(sql, repository.key, metadata, toPoint, metamodel);
  const roots = await findRoots(request.within, [to, from]);
  const named = [...new Set(request.objects)];
  const ids = named.length > 0 ? named : await touchedBetween(from, to, context.signal);
  const plansBetween = (older: Revisions, newer: Revisions): Plan[] =>
    sharedPlans(metadata.packages, metadata.branches, [newer.point, newer.point], [older.point]);
  const read = (side: Revisions, other: Revisions): Objects =>
    request.asRead && !request.toApply ? migratedAlike(side, plansBetween(side, other), metamodel) : side;
  const wanted = request.toApply ? migratedPast(to, plansBetween(to, from), metamodel) : read(to, from);
  const presenter = new ChangePresenter(placedState(from), placedState(to), { ...request, roots });
  for await (const batch of inBatches(differences(ids, read(from, to), wanted), ({ bytes }) => bytes.length)) {
    yield { from: from.point, to: to.point, ...(await presenter.present(batch)) };
  }
}

async function* differences(ids: readonly string[], from: Objects, to: Objects): AsyncIterable<EncodedChange[]> {
  for (let start = 0; start < ids.length; start += OBJECTS_PER_PAGE) {
    const page = ids.slice(start, start + OBJECTS_PER_PAGE);
    const [before, after] = await Promise.all([from.get(page), to.get(page)]);
    const changes = page.flatMap((id) => changesBetween(before.get(id), after.get(id)));
    yield changes.map((change) => ({ change, bytes: encodeChange(change) }));
  }
}
