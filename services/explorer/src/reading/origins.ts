/** Finds and checks the points that files come from, which are the bases of their imports. */
import { randomUUID } from "node:crypto";
import type { Session, View } from "@orrery/client";
import { hasCode } from "@orrery/protocol";
import type { Origin, Requests, Responses } from "../api.js";
import { idOf } from "./items.js";
import { shorten } from "./values.js";

const COMMITS_PER_FILE = 5;

/** Fixes the point at which a node is about to be exported. */
export async function newOrigin(session: Session, { branch, at, path }: Requests["newOrigin"]): Promise<Origin> {
  const point = await session.resolvePoint({ branch, at });
  return { id: randomUUID(), path, base: `${point.branch}@${point.position}`, time: point.time.getTime() };
}

/** Another repository, or this one after a restore, has other events at the same positions. Their times tell. */
export async function hasOrigin(session: Session, { base, time }: Requests["hasOrigin"]): Promise<boolean> {
  try {
    return (await session.resolvePoint(base)).time.getTime() === time;
  } catch (error) {
    if (hasCode(error, "NOT_FOUND") || hasCode(error, "INVALID_ARGUMENT")) return false;
    throw error;
  }
}

/** Returns the newest commits to each of some files. */
export async function fileCommits(
  view: View,
  { branch, paths }: Requests["fileCommits"],
  signal: AbortSignal,
): Promise<Responses["fileCommits"]> {
  const commits: Responses["fileCommits"] = [];
  for (const path of paths) {
    const object = idOf(await view.getNode(path, { signal }));
    for await (const commit of view.session.history({ branch, object, limit: COMMITS_PER_FILE, signal })) {
      const { position, user, time, comment } = commit;
      commits.push({
        path,
        base: `${commit.branch}@${position}`,
        user,
        time: time.getTime(),
        comment: shorten(comment),
      });
    }
  }
  return commits.sort((a, b) => b.time - a.time);
}
