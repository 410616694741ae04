import { Ancestry } from "@orrery/model";
import { pb, type internal } from "@orrery/protocol";
import { ReadContext } from "../../api/read-context.js";
import type { Group } from "../../leader/group.js";
import { touchedBetween } from "../../storage/changed-objects.js";
import { lastCommits } from "../../storage/log.js";
import { objectSourceOf, type AccessView } from "./access-view.js";
import { coveredObjects } from "./coverage.js";
import { LimitedContext } from "./limited-reads.js";
import { denied } from "./policies.js";

/**
 * Refuses to record a merge unless the user may write everything that the source changed. The record keeps later merges
 * from bringing those changes, even if this commit leaves them out. `head` is the head of the target.
 */
export async function requireMergeable(
  { branch, mergeSource: source }: pb.Commit,
  head: AccessView,
  group: Group,
  call: internal.Call,
): Promise<void> {
  if (!source || head.policy.least === pb.Access.WRITE) return;
  const { sql, writer, start } = group;
  const { metadata } = group.state;
  const atSource = head.withObjects(objectSourceOf(group.at(source)), source.position);
  const target = { branch, position: start.position };
  const { incarnation } = head.policy.compiled;
  const repository = {
    key: writer.key,
    incarnation,
    position: start.position,
    stopped: false,
    metadataPosition: start.metadata.position,
  };
  const context = new ReadContext(sql, call, repository, metadata, new AbortController());

  const ancestry = new Ancestry(metadata.branches, metadata.merges, (points) => lastCommits(sql, writer.key, points));
  const bases = await ancestry.latestCommon([source], [target]);
  const touched = await Promise.all(bases.map((base) => touchedBetween(group.at(base), group.at(source))));
  const covered = await coveredObjects(
    new LimitedContext(context, head.policy),
    [...new Set(touched.flat())],
    [target, source],
  );
  for (const view of [head, atSource]) {
    for (const { access } of (await view.accessTo(covered)).values()) {
      if (access === pb.Access.WRITE) continue;
      throw denied("The merge covers objects which you may not write on this branch. Ask an administrator for access.");
    }
  }
}
