import { inBatches } from "@orrery/io";
import { creationOf, encodeRevision, isRetired, UNWRITTEN, type Limited } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { idsIn, readLabels } from "../../commit/merging/labels.js";
import { commitsShowing } from "../rights/limited-history.js";
import { LimitedContext } from "../rights/limited-reads.js";
import { denied } from "../rights/policies.js";
import { readCommitInfos } from "./list-commits.js";
import { CREATION, ValueOrigins, type Trail } from "./value-origins.js";

/** Yields an object with the origin of each of its values, and then the commits and labels that go with them. */
export async function* blame(request: pb.BlameRequest, context: ReadContext): AsyncIterable<pb.BlameResponse> {
  const { object } = request;
  const stored = context.at(request.point);
  const revision = (await stored.get([object])).get(object);
  if (!revision) {
    const message = `There is no object ${JSON.stringify(object)} at that point. If it was deleted, give an earlier point.`;
    throw new OrreryError("NOT_FOUND", message);
  }
  if ((revision as Limited).access === "NONE")
    throw denied(`You may not read ${object}. Ask an administrator for access.`);

  // The changes are read unfiltered. Only their positions are taken, and only those of changes that the user may see.
  const log = context instanceof LimitedContext ? context.unlimited : context;
  const trails = await new ValueOrigins(log, object).at(stored.point);
  const features = revision.class.slots.filter(
    (feature) => feature !== UNWRITTEN && !isRetired(revision.class, feature) && trails.get(feature.number)?.[0],
  );
  const numbers = [CREATION, ...features.map(({ number }) => number)];
  const positions = new Set(numbers.flatMap((number) => trails.get(number)?.flat() ?? []));
  const all = await readCommitInfos([...positions], stored);
  const commits = context instanceof LimitedContext ? await commitsShowing(object, all, context) : all;
  const visible = new Set(commits.map(({ position }) => position));
  const originsOf = (number: number): pb.Origin[] =>
    (trails.get(number) ?? []).map((trail) => originOf(trail, visible));
  const [created] = originsOf(CREATION);
  const origins = features.map(({ number, name }) => ({
    feature: number,
    featureName: name,
    origins: originsOf(number),
  }));

  const empty = pb.BlameResponse.fromPartial({ point: stored.point });
  yield { ...empty, revision: encodeRevision(revision), created, features: origins };
  const named = new Set([created, ...origins.flatMap((x) => x.origins)].flatMap((x) => [x?.position, x?.mergedBy]));
  const sizeOf = (commit: pb.CommitInfo): number => pb.CommitInfo.encode(commit).finish().length;
  for await (const some of inBatches([commits.filter(({ position }) => named.has(position))], sizeOf)) {
    yield { ...empty, commits: some };
  }
  const labels = await readLabels(idsIn(creationOf(revision)), [stored]);
  for await (const some of inBatches([[...labels]], ([id, text]) => id.length + text.length)) {
    yield { ...empty, labels: some.map(([id, text]) => ({ object: id, text })) };
  }
}

/** A trail ends before its first hidden commit, so the value is credited to the merge that showed it to the user. */
function originOf(trail: Trail, visible: ReadonlySet<number>): pb.Origin {
  const hidden = trail.findIndex((position) => !visible.has(position));
  const [first = 0, ...earlier] = hidden < 0 ? trail : trail.slice(0, hidden);
  return { position: earlier.at(-1) ?? first, mergedBy: earlier.length > 0 ? first : 0 };
}
