/** Finds the points that a user names. */
import type { CommitEvent, Point, PointOptions, Session } from "@orrery/client";
import type { Place } from "../api.js";

export interface FoundPoint {
  readonly point: Point;
  /** It has no `at` if the point is the head of its branch. */
  readonly place: Place;
  /** This stays the same for as long as the point has the same state. */
  readonly key: string;
}

/** The page shows commits of all branches by their positions, so a bare position means that commit on its own branch. */
export async function findPoint(
  session: Session,
  given: string | Place | Point,
  signal: AbortSignal,
): Promise<FoundPoint> {
  const options = typeof given === "string" ? { branch: await branchOf(session, given), at: given } : optionsOf(given);
  await using view = await session.openView({ ...options, signal });
  const { branch, position, historical } = view;
  let last = 0;
  for await (const commit of session.history({ branch, at: position, limit: 1, signal })) last = commit.position;
  const place = { branch, at: historical ? String(position) : undefined };
  return { point: { branch, position }, place, key: `${branch} ${last}` };
}

export async function commitAt(session: Session, position: number, idsOnly = false): Promise<CommitEvent | undefined> {
  // The page may know of a commit before the session does. Opening a view brings the session up to the head.
  if (position > session.position) await (await session.openView()).close();
  // Reading a position that does not exist yet would wait for it.
  if (position < 1 || position > session.position) return undefined;
  for await (const event of session.events({ from: position, until: position, kinds: ["commit"], idsOnly })) {
    if (event.kind === "commit") return event;
  }
  return undefined;
}

async function branchOf(session: Session, text: string): Promise<string | undefined> {
  return /^\d+$/.test(text) ? (await commitAt(session, Number(text), true))?.branch : undefined;
}

function optionsOf(given: Place | Point): PointOptions {
  return "position" in given ? { branch: given.branch, at: given.position } : given;
}
