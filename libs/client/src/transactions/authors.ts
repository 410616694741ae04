/** The difference between two branches is nobody's commit, so the authors of conflicts with it are looked up. */
import { decodeChange, peekId } from "@orrery/model";
import { hasCode, type pb } from "@orrery/protocol";
import type { Contents } from "../views/contents.js";
import { describeCause, type Cause, type Clash } from "./collisions.js";

/** For a view that has just been taken to another branch, `from` a point. */
export async function nameAuthors(view: Contents, from: pb.Point, signal: AbortSignal | undefined): Promise<void> {
  const { position } = view.timeline;
  const suffix = describeCause({ user: "", position });
  for (const handle of view.touched) {
    const named: Clash[] = [];
    for (const clash of handle.clashes ?? []) {
      const isNew = clash.problem.position === position && !clash.problem.user;
      const cause = isNew ? await findCause(view, from, clash, signal) : undefined;
      const message = cause && clash.problem.message.slice(0, -suffix.length) + describeCause(cause);
      named.push(message ? { ...clash, problem: { ...clash.problem, ...cause, message } } : clash);
    }
    if (named.length > 0) handle.clashes = named;
  }
}

/** The newest commit that only one of the branches has, and that changed what the clash is about. */
async function findCause(
  view: Contents,
  from: pb.Point,
  { kind, feature, problem }: Clash,
  signal: AbortSignal | undefined,
): Promise<Cause | undefined> {
  const object = problem.target ?? problem.object ?? "";
  const commitsUpTo = async (point: pb.Point): Promise<Map<number, string> | undefined> => {
    const users = new Map<number, string>();
    try {
      for await (const { position, user } of view.source.link.listCommits({ point: { ...point }, object }, signal)) {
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
  { source }: Contents,
  position: number,
  object: string,
  feature: number,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  for await (const event of source.link.subscribe({ from: position, until: position }, signal)) {
    if (typeof event === "number" || event.body?.$case !== "commit") continue;
    const bytes = event.body.value.changes.find((change) => peekId(change) === object);
    if (bytes) return decodeChange(bytes, source.packages.any).deltas.some((x) => x.feature.number === feature);
  }
  return false;
}
