/** Filters changes for one user (SEC-21). No change shows a value from a state in which its object is hidden. */
import { creationOf, decodeChange, encodeChange, type Change, type Limited } from "@orrery/model";
import { limitByAccess, withChanges } from "@orrery/policy";
import { pb } from "@orrery/protocol";
import { branchPathOf, isReadable } from "./access-view.js";
import type { LimitedContext } from "./limited-reads.js";
import { movedDescendants, transitionsOf, type Transition } from "./transitions.js";

const { UNSPECIFIED, READ, WRITE } = pb.Access;

/**
 * Returns a change as the user may see it, or undefined if the user learns nothing of it. `change` is absent for an
 * object that only got another path.
 */
export function limitChange({ id, before, after }: Transition, change?: Change): (Change & Limited) | undefined {
  const wasReadable = isReadable(before);
  if (!after) return wasReadable ? change : undefined;
  const bare: Change = { id, kind: "update", class: after.revision.class, version: 0, deltas: [] };
  if (!isReadable(after)) return wasReadable ? { ...bare, access: "NONE" } : undefined;
  const access = after.access === READ ? "READ" : undefined;
  if (!wasReadable) return { ...creationOf(after.revision), access };
  if (change) return { ...change, access };
  return before?.access === after.access ? undefined : { ...bare, version: after.revision.version, access };
}

/**
 * Returns the access to objects of a class if it is the same at all these paths whatever their values, or else
 * UNSPECIFIED.
 */
export function accessByPaths(
  { policy, metadata }: LimitedContext,
  point: pb.Point,
  paths: readonly string[],
  classNumber: number,
): pb.Access {
  const branchPath = branchPathOf(metadata.branches, point.branch);
  const type = metadata.packages.at(point, metadata.branches).class(classNumber);
  const [access, other] = new Set(
    paths.map((path) => (type && policy.at(branchPath, path).accessToClass(type)) ?? UNSPECIFIED),
  );
  return other === undefined ? (access ?? UNSPECIFIED) : UNSPECIFIED;
}

/** Returns a commit as the user may see it, or undefined if all of it is hidden. */
export async function limitCommit(
  commit: pb.Commit,
  position: number,
  context: LimitedContext,
): Promise<pb.Commit | undefined> {
  if (context.policy.least === WRITE) return { ...commit, paths: [] };
  const changes = commit.changes.map((bytes) => decodeChange(bytes, context.metadata.metamodel));
  const { branch, paths } = commit;
  const classes = changes.map((change) => change.class?.number ?? 0);
  const verdicts = new Map(
    [...new Set(classes)].map((x) => [x, accessByPaths(context, { branch, position }, paths, x)]),
  );
  if (![...verdicts.values()].includes(UNSPECIFIED)) {
    return limitByAccess(
      commit,
      classes.map((number) => verdicts.get(number) as pb.Access),
    );
  }

  const from = context.accessViewAt({ branch, position: position - 1 });
  const to = context.accessViewAt({ branch, position });
  const transitions = await transitionsOf(changes, from, to);
  const shown = transitions.flatMap((transition, index) => limitChange(transition, changes[index]) ?? []);
  for await (const level of movedDescendants(transitions, from, to)) {
    for (const change of level.flatMap((move) => limitChange(move) ?? [])) shown.push(change);
  }
  const whole = transitions.every(({ before, after }) => [before, after].every((side) => !side || isReadable(side)));
  return withChanges(
    commit,
    shown.map((change) => encodeChange(change)),
    whole,
  );
}
