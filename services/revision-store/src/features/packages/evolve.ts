import { descriptorsOf, labelOf, migrate, planEvolution, recordOf, samePackage, valuesHeld } from "@orrery/model";
import type { Change, ChangedDefault, Difference, Feature } from "@orrery/model";
import { hasCode, OrreryError, pb, type Problem } from "@orrery/protocol";
import type { Committer } from "../../commit/committer.js";
import { instancesOf } from "../../commit/package-versions.js";
import type { CommandContext, Decision } from "../../leader/command.js";
import type { Group } from "../../leader/group.js";
import type { Revisions } from "../../storage/revisions.js";

/** Plans the migration of a branch to new package versions, and commits it unless the request is a dry run. */
export async function evolvePackages(
  request: pb.EvolvePackagesRequest,
  group: Group,
  context: CommandContext,
  committer: Committer,
): Promise<Decision<pb.EvolvePackagesResponse>> {
  const { branch, comment, locks } = request;
  const { packages: history, branches } = group.state.metadata;
  const { metamodel, stored } = group.head(branch);
  const later = history.versionsAfter(stored.point, branches);
  const known = { all: history.descriptors, later: descriptorsOf(later) };
  const plan = planEvolution(metamodel, known, request.packages, request.migrations);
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
  const { position } = group.state;
  const summary = {
    evolved: plan.packages.map(({ nsUri }) => nsUri),
    defaults: await countUnset(stored, plan.defaults),
  };
  if (plan.packages.length === 0) return { response: { position, commit: undefined, ...summary } };

  const packages = plan.packages.map(
    (descriptor) =>
      later.find((other) => samePackage(other.package, descriptor)) ?? {
        package: descriptor,
        version: context.position,
        previous: history.versionAt(descriptor.nsUri, stored.point, branches),
        ...recordOf(request.migrations),
      },
  );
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

  if (request.dryRun) {
    const deleted = changes.filter(({ kind }) => kind === "delete").length;
    const counts = pb.CommitInfo.fromPartial({ branch, changed: changes.length - deleted, deleted });
    return { response: { position, commit: counts, ...summary } };
  }

  const asCommit = { ...pb.CommitRequest.fromPartial({ base: { branch }, comment }), locks };
  const decision = await committer.evolve(asCommit, { packages, head, changes }, group, context);
  return { ...decision, response: { ...decision.response, ...summary } };
}

/** Counts the objects that rely on each changed default, and leaves out the defaults that no object relies on. */
async function countUnset(stored: Revisions, defaults: readonly ChangedDefault[]): Promise<pb.ChangedDefault[]> {
  const counted: pb.ChangedDefault[] = [];
  for (const { name, feature, classes, before, after, kept } of defaults) {
    let objects = 0;
    for await (const revision of instancesOf(stored, classes)) {
      if (!valuesHeld(revision, stored.metamodel.feature(feature) as Feature)) objects++;
    }
    if (objects > 0) counted.push({ feature: name, before, after, objects, kept });
  }
  return counted;
}

async function countAffected(stored: Revisions, { classes, feature, literal }: Difference): Promise<number> {
  let count = 0;
  for await (const revision of instancesOf(stored, classes)) {
    const values = feature === undefined ? [] : valuesHeld(revision, stored.metamodel.feature(feature) as Feature);
    if (values && (literal === undefined || values.includes(literal))) count++;
  }
  return count;
}
