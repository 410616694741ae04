/** Events as one user may see them, where that needs no objects. The store and the session service share it. */
import { pb } from "@orrery/protocol";

const { NONE, READ } = pb.Access;
const NO_EVENT = pb.Event.fromPartial({});
/** Protobuf messages merge when they are concatenated. */
const READ_ONLY = pb.ObjectChange.encode(pb.ObjectChange.fromPartial({ access: READ })).finish();

/** The kinds of event that name no object. Any other, one that is added later too, has to be filtered. */
const PUBLIC: readonly unknown[] = [
  "packagesRegistered",
  "repositoryChanged",
  "branchChanged",
  "tagChanged",
  "validationChanged",
  "securityChanged",
] satisfies NonNullable<pb.Event["body"]>["$case"][];

export function isPublic({ body }: pb.Event): boolean {
  return PUBLIC.includes(body?.$case);
}

/** An event of which the user may see nothing keeps its place in the log. */
export function withBody(event: pb.Event, body: pb.Event["body"]): pb.Event {
  const { position, time, incarnation } = event;
  return body ? { ...event, body } : { ...NO_EVENT, position, time, incarnation };
}

/** For a commit that changes nobody's access. `access` is that to the object of each change. */
export function limitByAccess(commit: pb.Commit, access: readonly pb.Access[]): pb.Commit | undefined {
  const changes = commit.changes.flatMap((change, index) => {
    if (access[index] === NONE) return [];
    return [access[index] === READ ? Buffer.concat([change, READ_ONLY]) : change];
  });
  return withChanges(commit, changes, changes.length === commit.changes.length);
}

/** A comment may speak of any of the changes, so it goes only to those who see the `whole`. */
export function withChanges(commit: pb.Commit, changes: Uint8Array[], whole: boolean): pb.Commit | undefined {
  if (whole) return { ...commit, changes, paths: [] };
  // Nothing that follows could be decoded without the new versions of packages.
  if (changes.length === 0 && commit.packages.length === 0) return undefined;
  const kinds = changes.map((change) => pb.ObjectChange.decode(change).kind);
  const count = (wanted: pb.ChangeKind): number => kinds.filter((kind) => kind === wanted).length;
  const { CREATE, UPDATE, DELETE } = pb.ChangeKind;
  const counts = { created: count(CREATE), changed: count(UPDATE), deleted: count(DELETE) };
  return { ...commit, ...counts, comment: "", changes, paths: [] };
}
