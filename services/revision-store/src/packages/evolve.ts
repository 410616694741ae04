import { labelOf, migrate, planEvolution, valuesHeld, type Change, type Difference, type Feature } from "@orrery/model";
import { hasCode, OrreryError, pb, type Problem } from "@orrery/protocol";
import type { Decision, Turn } from "../commands.js";
import { commit } from "../commit.js";
import type { Group } from "../group.js";
import type { Revisions } from "../revisions.js";
import { instancesOf } from "./migrated.js";

export async function evolvePackages(
  request: pb.EvolvePackagesRequest,
  group: Group,
  turn: Turn,
): Promise<Decision<pb.EvolvePackagesResponse>> {
  group.requireStored();
  const { branch, comment, locks } = request;
  const { packages: history, branches } = group.state.outline;
  const { metamodel, stored } = group.head(branch);
  const plan = planEvolution(metamodel, history.descriptors, request.packages, request.migrations);
  if (plan.differences.length > 0) {
    const problems: Problem[] = [];
    for (const difference of plan.differences) {
      const count = await countAffected(stored, difference);
      problems.push({ message: `${difference.message} (${count} ${count === 1 ? "object" : "objects"} affected)` });
    }
    throw OrreryError.listing(
      "FAILED_PRECONDITION",
      "The new version needs a migration. State one for each of these:",
      problems,
    );
  }
  if (plan.packages.length === 0)
    return { response: { position: group.state.position, commit: undefined, evolved: [] } };

  const packages = plan.packages.map((descriptor) => ({
    package: descriptor,
    version: turn.position,
    previous: history.versionAt(descriptor.nsUri, stored.point, branches),
  }));
  const head = group.evolving(branch, packages);
  const changes: Change[] = [];
  const problems: Problem[] = [];
  for await (const revision of instancesOf(head.stored, plan.classes.keys())) {
    try {
      const change = migrate(revision, plan, head.metamodel);
      if (change) changes.push(change);
    } catch (error) {
      if (!hasCode(error, "INVALID_ARGUMENT")) throw error;
      problems.push({ message: `${labelOf(revision.id, revision)}: ${error.message}`, object: revision.id });
    }
  }
  if (problems.length > 0) {
    throw OrreryError.listing("INVALID_ARGUMENT", "Some values cannot be converted. Change them first:", problems);
  }

  const asCommit = { ...pb.CommitRequest.fromPartial({ base: { branch }, comment }), locks };
  const decision = await commit(asCommit, group, turn, { packages, head, changes });
  return { ...decision, response: { ...decision.response, evolved: plan.packages.map(({ nsUri }) => nsUri) } };
}

async function countAffected(stored: Revisions, { classes, feature, literal }: Difference): Promise<number> {
  let count = 0;
  for await (const revision of instancesOf(stored, classes)) {
    const values = feature === undefined ? [] : valuesHeld(revision, stored.metamodel.feature(feature) as Feature);
    if (values && (literal === undefined || values.includes(literal))) count++;
  }
  return count;
}
