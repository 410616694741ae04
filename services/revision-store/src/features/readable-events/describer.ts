import { typeName } from "@orrery/locks";
import { decodeChange, descriptorsOf, type Branches } from "@orrery/model";
import { pb } from "@orrery/protocol";
import type { Sql } from "../../storage/database.js";
import { changesMetadata, metadataAfter, type RepositoryMetadata } from "../../storage/metadata.js";
import { Revisions } from "../../storage/revisions.js";
import { MAX_EVENT_BYTES, type Description } from "./cloud-event.js";
import { describeChanges } from "./describe-changes.js";
import { NameCache } from "./name-cache.js";

/** An event with more objects than this is not described, which bounds the lookups for one event. */
const MAX_OBJECTS = 500;
const LOSSES: Partial<Record<pb.LockLoss, string>> = {
  [pb.LockLoss.EXPIRED]: "expired",
  [pb.LockLoss.BROKEN]: "broken",
};

/** Describes events with the names that applied at their time. It must be given every event of the log, in order. */
export class Describer {
  private readonly cache = new NameCache();

  constructor(
    private readonly sql: Sql,
    private readonly repo: number,
    /** The metadata just before the next event. */
    private metadata: RepositoryMetadata,
  ) {}

  async describe(event: pb.Event): Promise<Description[]> {
    const before = this.metadata.branches;
    if (changesMetadata(event)) this.metadata = metadataAfter(this.metadata, event);
    const { body, position } = event;
    switch (body?.$case) {
      case "commit":
        // A side commit changes no named branch. The commit that merges it follows, and has the changes.
        return body.value.fork ? [] : [await this.describeCommit(event, body.value)];
      case "branchChanged":
        return describeBranches(body.value, before, this.metadata.branches);
      case "tagChanged":
        return [describeTag(body.value, before)];
      case "locksChanged": {
        const described: Description[] = [];
        for (const change of body.value.changes) {
          if (change.counts.length > 0) described.push(await this.describeLocks(position, change));
        }
        return described;
      }
      default:
        return [];
    }
  }

  private async describeCommit({ position, lastPart }: pb.Event, commit: pb.Commit): Promise<Description> {
    const { branches, packages } = this.metadata;
    const { branch, comment, previous, created, changed, deleted, mergeSource } = commit;
    const summary = { comment, previous, mergeSource: describePoint(mergeSource, branches), created, changed, deleted };
    const header = { kind: "commit", branch: branches.pathOf(branch), summary } as const;
    const bytes = commit.changes.reduce((sum, change) => sum + change.length, 0);
    if (lastPart > 0 || commit.changes.length > MAX_OBJECTS || bytes > MAX_EVENT_BYTES) {
      this.cache.forget(branch);
      return { ...header, details: undefined };
    }
    // The commit's metamodel can read the objects before it too, also if the commit evolves a package.
    const earlier = { branch, position: position - 1 };
    const metamodel = packages.at({ branch, position }, branches);
    const changes = commit.changes.map((change) => decodeChange(change, metamodel));
    const names = this.cache.at(new Revisions(this.sql, this.repo, this.metadata, earlier, metamodel));
    const details = {
      packages: descriptorsOf(commit.packages).map(({ nsUri }) => nsUri),
      changes: await describeChanges(changes, names, packages.at(earlier, branches)),
    };
    return { ...header, details };
  }

  /** The ids of sessions and lock areas are left out, since whoever knows one can act as its owner. */
  private async describeLocks(position: number, { holder, counts, loss }: pb.LockChange): Promise<Description> {
    const branch = holder?.point?.branch ?? 0;
    const ids = counts.flatMap((group) => group.ids);
    const summary = { holder: holder?.user ?? "", loss: LOSSES[loss] ?? null, count: ids.length };
    const header = { kind: "lock", branch: this.metadata.branches.pathOf(branch), summary } as const;
    if (ids.length > MAX_OBJECTS) return { ...header, details: undefined };
    const names = this.cache.at(new Revisions(this.sql, this.repo, this.metadata, { branch, position }));
    await names.load(ids);
    const locks = counts.flatMap(({ type, ids: group, before, after }) =>
      group.map((id) => ({
        id,
        label: names.labelOf(id),
        path: names.pathOf(id),
        type: typeName(type),
        before,
        after,
      })),
    );
    return { ...header, details: { locks } };
  }
}

/** A rename or a deletion reaches the sub-branches too. Each gets an event under the path that its subscribers know. */
function describeBranches(
  { branch, previousName, deleted }: pb.BranchChanged,
  before: Branches,
  after: Branches,
): Description[] {
  const { id, parent, base } = branch as pb.Branch;
  const described = (path: string, summary: object): Description => ({
    kind: "branch",
    branch: path,
    summary,
    details: {},
  });
  if (deleted.length === 0 && previousName === "") {
    return [
      described(after.pathOf(id), {
        change: "created",
        base: describePoint({ branch: parent, position: base }, after),
      }),
    ];
  }
  const named = before.subtree(id).filter((each) => before.get(each)?.name !== "");
  return named.map((each) =>
    described(
      before.pathOf(each),
      deleted.length > 0 ? { change: "deleted" } : { change: "renamed", newPath: after.pathOf(each) },
    ),
  );
}

function describeTag({ tag, previousName }: pb.TagChanged, before: Branches): Description {
  const old = before.tag(previousName);
  const state = (given: pb.Tag | undefined): object | null =>
    given ? { name: given.name, ...describePoint(given.point, before) } : null;
  const change = old ? "changed" : "created";
  return {
    kind: "tag",
    branch: before.pathOf((tag ?? old)?.point?.branch ?? 0),
    summary: { change: tag ? change : "deleted", name: tag?.name ?? previousName },
    details: { old: state(old), new: state(tag) },
  };
}

function describePoint(point: pb.Point | undefined, branches: Branches): object | null {
  return point ? { branch: branches.pathOf(point.branch), position: point.position } : null;
}
