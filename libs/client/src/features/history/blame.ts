import { decodeRevision, listOf, singleOf, type Class, type Feature, type Revision, type Value } from "@orrery/model";
import { historyMethods, type pb } from "@orrery/protocol";
import { toPublic } from "../../objects/instance.js";
import { publicPoint, type Point } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";
import { commitInfo, type CommitInfo } from "./commits.js";
import { labelsIn } from "./compare.js";

/** The commits through which an object or a value came to a point. */
export interface Origin {
  /** The commit that made the change, on whichever branch. It is null if the user may not see that change. */
  readonly commit: CommitInfo | null;
  /** The merge or pick that brought the change to this branch. It is null if it was made here, or before the fork. */
  readonly mergedBy: CommitInfo | null;
}

/** One value of an object, with the commit that set it or added it to its list. */
export interface BlamedValue extends Origin {
  /** The name of the feature. `$container` and `$resource` tell who put the object where it is. */
  readonly feature: string;
  /** The index of the value in its list, or null if the feature is single-valued. */
  readonly index: number | null;
  /** The value, in which a reference is an id. It is the feature's default if the commit unset the feature. */
  readonly value: unknown;
}

/** The origins of an object's values at one point. */
export interface Blame {
  /** The object's id. */
  readonly id: string;
  /** The object's class. */
  readonly class: Class;
  /** The point that was read. */
  readonly point: Point;
  /** The commit that created the object, or that last restored it. The root folder has none. */
  readonly created: Origin;
  /** The values, in the order of the class's features. A feature that has never been set is left out. */
  readonly values: readonly BlamedValue[];
  /** Readable labels for the object and for those that it refers to, by id. */
  readonly labels: ReadonlyMap<string, string>;
}

export async function blame(session: SessionState, id: string, point: pb.Point, signal?: AbortSignal): Promise<Blame> {
  const request = { point, object: id, names: false };
  const responses = await session.requireClient().readAll(historyMethods.blame, request, signal);
  const { branches, packages } = session;
  const commits = new Map(responses.flatMap((x) => x.commits).map((x) => [x.position, commitInfo(x, branches)]));
  const originOf = ({ position, mergedBy }: pb.Origin): Origin => ({
    commit: commits.get(position) ?? null,
    mergedBy: commits.get(mergedBy) ?? null,
  });
  const [first] = responses as [pb.BlameResponse];
  const revision = decodeRevision(first.revision as Uint8Array, packages.at(point, branches));
  const values = first.features.flatMap(({ feature: number, origins }) => {
    const feature = revision.class.slots.find((slot) => slot.number === number) as Feature;
    return valuesIn(revision, feature).map((value, index) => ({
      feature: feature.name,
      index: feature.many ? index : null,
      value: toPublic(feature, value),
      ...originOf(origins[index] as pb.Origin),
    }));
  });
  const created = originOf(first.created as pb.Origin);
  return {
    id,
    class: revision.class,
    point: publicPoint(branches, point),
    created,
    values,
    labels: labelsIn(responses),
  };
}

function valuesIn(revision: Revision, feature: Feature): readonly Value[] {
  if (feature.many) return listOf(revision, feature).toArray();
  const value = singleOf(revision, feature);
  return [value === undefined ? feature.defaultValue : value];
}
