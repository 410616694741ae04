/**
 * Looks up the authors of conflicts with the difference between two branches, which is not any single user's commit.
 */
import { decodeChange, peekId } from "@orrery/model";
import { hasCode, type pb } from "@orrery/protocol";
import { describeCause, type Cause } from "../../edits/rebase/conflict-finder.js";
import type { EditableView } from "../../edits/state/editable-view.js";
import type { ConflictRecord } from "../../objects/handle.js";

/** Adds the user and the commit to the new conflicts of a view that has just moved to another branch from `from`. */
export async function nameAuthors(view: EditableView, from: pb.Point, signal: AbortSignal | undefined): Promise<void> {
  const { position } = view.timeline;
  const suffix = describeCause({ user: "", position });
  for (const handle of view.objects.touched) {
    const named: ConflictRecord[] = [];
    for (const conflict of handle.conflicts ?? []) {
      const isNew = conflict.problem.position === position && !conflict.problem.user;
      const cause = isNew ? await findCause(view, from, conflict, signal) : undefined;
      const message = cause && conflict.problem.message.slice(0, -suffix.length) + describeCause(cause);
      named.push(message ? { ...conflict, problem: { ...conflict.problem, ...cause, message } } : conflict);
    }
    if (named.length > 0) handle.conflicts = named;
  }
}

/** The newest commit that only one of the branches has, and that changed what the conflict is about. */
async function findCause(
  view: EditableView,
  from: pb.Point,
  { kind, feature, problem }: ConflictRecord,
  signal: AbortSignal | undefined,
): Promise<Cause | undefined> {
  const object = problem.target ?? problem.object ?? "";
  const commitsUpTo = async (point: pb.Point): Promise<Map<number, string> | undefined> => {
    const users = new Map<number, string>();
    try {
      for await (const { position, user } of view.session.client.listCommits({ point: { ...point }, object }, signal)) {
        users.set(position, user);
      }
    } catch (error) {
      // The user may not read the object there, and so not its history either.
      if (hasCode(error, "PERMISSION_DENIED")) return undefined;
      throw error;
    }
    return users;
  };
  const [here, there] = await Promise.all([commitsUpTo(view.timeline.point), commitsUpTo(from)]);
  if (!here || !there) return undefined;
  const written = kind === "value" || kind === "bound" ? (feature?.group ?? feature) : undefined;
  for (const [position, user] of [...here, ...there]) {
    if (here.has(position) && there.has(position)) continue;
    if (!written || (await writes(view, position, object, written.number, signal))) return { user, position };
  }
  return undefined;
}

async function writes(
  { session }: EditableView,
  position: number,
  object: string,
  feature: number,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  for await (const event of session.client.subscribe({ from: position, until: position }, signal)) {
    if (typeof event === "number" || event.body?.$case !== "commit") continue;
    const bytes = event.body.value.changes.find((change) => peekId(change) === object);
    if (bytes) return decodeChange(bytes, session.packages.any).deltas.some((x) => x.feature.number === feature);
  }
  return false;
}
