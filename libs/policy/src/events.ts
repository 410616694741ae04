/**
 * Filters events for one user, in the cases that need no stored objects. The store and the session service both use it.
 */
import { pb } from "@orrery/protocol";

const { NONE, READ } = pb.Access;
const NO_EVENT = pb.Event.fromPartial({});
/** Appending these bytes marks an encoded change as read-only, because concatenated protobuf messages merge. */
const READ_ONLY = pb.ObjectChange.encode(pb.ObjectChange.fromPartial({ access: READ })).finish();

/** The kinds of event that name no object. Every other kind must be filtered, including any that is added later. */
const PUBLIC: readonly unknown[] = [
  "packagesRegistered",
  "repositoryChanged",
  "branchChanged",
  "tagChanged",
  "validationChanged",
  "securityChanged",
  "eventPublishingChanged",
] satisfies NonNullable<pb.Event["body"]>["$case"][];

export function isPublic({ body }: pb.Event): boolean {
  return PUBLIC.includes(body?.$case);
}

/** Replaces an event's body. Without a body, the event only keeps its place in the log. */
export function withBody(event: pb.Event, body: pb.Event["body"]): pb.Event {
  const { position, time, incarnation } = event;
  return body ? { ...event, body } : { ...NO_EVENT, position, time, incarnation };
}

/** Filters a commit that changes nobody's access. `access` gives the user's access to the object of each change. */
export function limitByAccess(commit: pb.Commit, access: readonly pb.Access[]): pb.Commit | undefined {
  const changes = commit.changes.flatMap((change, index) => {
    if (access[index] === NONE) return [];
    return [access[index] === READ ? Buffer.concat([change, READ_ONLY]) : change];
  });
  return withChanges(commit, changes, changes.length === commit.changes.length);
}

/**
 * Replaces a commit's changes. The comment may mention any change, so it is kept only if the user sees the `whole`
 * commit.
 */
export function withChanges(commit: pb.Commit, changes: Uint8Array[], whole: boolean): pb.Commit | undefined {
  if (whole) return { ...commit, changes, paths: [] };
  // A commit with new package versions is always kept, because later events cannot be decoded without them.
  if (changes.length === 0 && commit.packages.length === 0) return undefined;
  const kinds = changes.map((change) => pb.ObjectChange.decode(change).kind);
  const count = (wanted: pb.ChangeKind): number => kinds.filter((kind) => kind === wanted).length;
  const { CREATE, UPDATE, DELETE } = pb.ChangeKind;
  const counts = { created: count(CREATE), changed: count(UPDATE), deleted: count(DELETE) };
  return { ...commit, ...counts, comment: "", changes, paths: [] };
}
