/** The log's events as programs see them. */
import { decodeChange, type Class, type Metamodel } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { featureChanges, type FeatureChange } from "./views/notifications.js";

export interface ObjectChange {
  readonly id: string;
  readonly kind: "create" | "update" | "delete";
  readonly class: Class;
  readonly version: number;
  /** References are ids. `$container` and `$resource` tell of a move. */
  readonly deltas: readonly FeatureChange[];
}

export interface CommitHeader {
  readonly position: number;
  readonly time: Date;
  readonly user: string;
  readonly comment: string;
  readonly branch: string;
  /** The position of the commit before it on the branch, or 0. */
  readonly previous: number;
}

/** A commit in a history, with how many objects it touched. */
export interface CommitInfo extends CommitHeader {
  readonly created: number;
  readonly changed: number;
  readonly deleted: number;
}

export interface CommitEvent extends CommitHeader {
  readonly kind: "commit";
  readonly created: readonly string[];
  readonly changed: readonly string[];
  readonly deleted: readonly string[];
  readonly changes: readonly ObjectChange[];
}

interface EventHeader {
  readonly position: number;
  readonly time: Date;
  readonly user: string;
}

/** Later releases add kinds: pass over those you do not know. */
export type RepositoryEvent =
  | CommitEvent
  | (EventHeader & { readonly kind: "packages"; readonly nsUris: readonly string[] })
  | (EventHeader & { readonly kind: "repository"; readonly stopped: boolean })
  | { readonly kind: "progress"; readonly position: number };

export const MAIN = "MAIN";

/** Its changes are decoded on first use: most listeners never look at most of a large commit. */
export function commitEvent(event: pb.Event, commit: pb.Commit, metamodel: Metamodel, idsOnly = false): CommitEvent {
  let decoded: ObjectChange[] | undefined;
  const changes = (): ObjectChange[] =>
    (decoded ??= commit.changes.map((bytes) => {
      const { id, kind, class: type, version, deltas } = decodeChange(bytes, metamodel);
      return { id, kind, class: type as Class, version, deltas: idsOnly ? [] : deltas.flatMap(featureChanges) };
    }));
  const ids: Partial<Record<ObjectChange["kind"], string[]>> = {};
  const idsOf = (kind: ObjectChange["kind"]): string[] =>
    (ids[kind] ??= changes().flatMap((change) => (change.kind === kind ? [change.id] : [])));
  return {
    kind: "commit",
    ...headerOf(event),
    comment: commit.comment,
    branch: MAIN,
    previous: commit.previous,
    get created() {
      return idsOf("create");
    },
    get changed() {
      return idsOf("update");
    },
    get deleted() {
      return idsOf("delete");
    },
    get changes() {
      return changes();
    },
  };
}

export function repositoryEvent(event: pb.Event, metamodel: Metamodel): RepositoryEvent {
  const { body } = event;
  switch (body?.$case) {
    case "commit":
      return commitEvent(event, body.value, metamodel);
    case "packagesRegistered":
      return { kind: "packages", ...headerOf(event), nsUris: body.value.packages.map(({ nsUri }) => nsUri) };
    case "repositoryChanged":
      return { kind: "repository", ...headerOf(event), stopped: body.value.stopped };
    default:
      return { kind: "progress", position: event.position };
  }
}

function headerOf({ position, time, user }: pb.Event): EventHeader {
  return { position, time: new Date(time), user };
}
