import type { pb } from "@orrery/protocol";
import { followerOf, linkOf } from "../session/session-state.js";
import { findPoint, placeAt, refuseTime, type PointOptions } from "../session/points.js";
import type { Session } from "./session.js";
import { Contents, type Mode } from "./view-core.js";
import type { CallOptions } from "../objects/nodes.js";
import type { ViewOptions } from "../sync/options.js";
import { Transaction } from "./transaction-base.js";
import { ViewSource } from "../session/view-metamodel.js";
import { View } from "./view-base.js";

type Settings = CallOptions & Partial<ViewOptions>;

export interface OpenViewOptions extends Settings, PointOptions {}

export interface OpenTransactionOptions extends Settings, Pick<PointOptions, "branch"> {
  /** With "object", any remote change to an object with local edits is a conflict. Default: "feature". */
  readonly conflicts?: "feature" | "object";
}

export async function openView(session: Session, options: OpenViewOptions): Promise<View> {
  const point = await findPoint(session, options, options.signal);
  return new View(openContents(session, point, "read", options));
}

export async function openTransaction(session: Session, options: OpenTransactionOptions): Promise<Transaction> {
  const point = refuseTime(await findPoint(session, options, options.signal));
  return new Transaction(openContents(session, point, options.conflicts ?? "feature", options));
}

/** Position 0: the head. */
export async function openViewAt(session: Session, point: pb.Point, options: Settings = {}): Promise<View> {
  await linkOf(session).head(options.signal);
  return new View(openContents(session, point, "read", options));
}

export async function openTransactionAt(
  session: Session,
  point: pb.Point,
  options: Omit<OpenTransactionOptions, "branch"> = {},
): Promise<Transaction> {
  await linkOf(session).head(options.signal);
  return new Transaction(openContents(session, refuseTime(point), options.conflicts ?? "feature", options));
}

/** With `moves`, a view at a past position is one that has fallen behind, and goes on from there. Its branch may be gone. */
export function openContents(
  session: Session,
  point: pb.Point,
  mode: Mode,
  options: Settings,
  moves = false,
): Contents {
  const follower = followerOf(session);
  if (follower.closed) throw follower.closed;
  const place = moves ? { ...point, historical: false } : placeAt(follower, point);
  const view = new Contents(new ViewSource(follower, place), place, mode, options);
  if (moves) view.timeline.skipTo(follower.position);
  follower.add(view);
  return view;
}
