import type { Branches } from "@orrery/model";
import { historyMethods, OrreryError, type pb } from "@orrery/protocol";
import type { SessionState } from "./session-state.js";

/** A fixed state of the repository: a position on a branch. A commit, a tag and a view can each be used as a point. */
export interface Point {
  /** The path of the branch, such as `MAIN/feature`. */
  readonly branch: string;
  /** The position in the repository's log. The point includes all commits up to and including this position. */
  readonly position: number;
}

/**
 * A moment in the repository's history. A number is a position in the log, and a `Date` is a time. A string is a
 * position, a time in ISO 8601, the name of a tag, a branch (which stands for its head), or `BRANCH@POSITION`.
 */
export type Moment = number | Date | string;

/**
 * Selects a point by its branch and its moment.
 *
 * @example
 * ```ts
 * const view = await session.openView({ branch: "MAIN/feature", at: new Date("2026-01-01") });
 * ```
 */
export interface PointOptions {
  /** The path of the branch, or its name if that is unique. */
  readonly branch?: string | undefined;
  /** The moment to select. Null stands for the head of the branch, which is also the default when a view is opened. */
  readonly at?: Moment | null | undefined;
}

/** Any way to give a point: a moment alone, `{ branch, at }`, or a {@link Point} such as a commit, a tag or a view. */
export type PointLike = Moment | PointOptions | Point;

/** The point that a view shows, and whether it stays there. */
export interface ViewPoint extends Readonly<pb.Point> {
  /** It is false for a view that follows the head of its branch. */
  readonly historical: boolean;
}

/** Asks the server for a point. When the promise resolves, the session has received every event up to that point. */
export async function resolvePoint(
  session: SessionState,
  { branch = "", at }: PointOptions,
  signal?: AbortSignal,
): Promise<pb.ResolvePointResponse> {
  const client = session.requireClient();
  const response = await client.ask(historyMethods.resolvePoint, { branch, at: wireMoment(at) }, signal);
  await client.reach(response.point?.position ?? 0, signal);
  return response;
}

/** Returns a point with a fixed position, even for a head. A bare position or time is taken to be on `branch`. */
export async function fixPoint(
  session: SessionState,
  given: PointLike,
  branch?: string,
  signal?: AbortSignal,
): Promise<pb.Point> {
  const options = optionsOf(given);
  return (await resolvePoint(session, { ...options, branch: options.branch ?? branch }, signal)).point as pb.Point;
}

/** Returns a point, with position 0 if it is a head. Finding a head takes one call on the session's own stream. */
export async function findPoint(session: SessionState, options: PointOptions, signal?: AbortSignal): Promise<pb.Point> {
  if (options.at === undefined || options.at === null) {
    return { branch: (await session.currentBranches(signal)).requireNamed(options.branch ?? "MAIN").id, position: 0 };
  }
  const { point, head } = await resolvePoint(session, options, signal);
  return { branch: point?.branch ?? 0, position: head ? 0 : (point?.position ?? 0) };
}

/** Returns the point at which a view starts if it is opened now. */
export function viewPointAt(session: SessionState, { branch, position }: pb.Point): ViewPoint {
  session.branches.require(branch);
  return { branch, position: position || session.position, historical: position > 0 };
}

export function refuseTime(point: pb.Point): pb.Point {
  if (point.position === 0) return point;
  throw new OrreryError(
    "INVALID_ARGUMENT",
    "A transaction is always at the head of a branch. Use a view for the past.",
  );
}

export function optionsOf(given: PointLike): PointOptions {
  if (typeof given !== "object" || given instanceof Date) return { at: given };
  return "position" in given ? { branch: given.branch, at: given.position } : given;
}

export function publicPoint(branches: Branches, point: pb.Point | undefined): Point {
  return { branch: branches.pathOf(point?.branch ?? 0), position: point?.position ?? 0 };
}

export function timeOf(date: Date): number {
  if (Number.isNaN(date.getTime())) throw new OrreryError("INVALID_ARGUMENT", "The time is an invalid Date.");
  return date.getTime();
}

function wireMoment(at: PointOptions["at"]): pb.ResolvePointRequest["at"] {
  if (at === undefined || at === null) return undefined;
  if (at instanceof Date) return { $case: "time", value: timeOf(at) };
  if (typeof at === "string") return { $case: "text", value: at };
  if (Number.isSafeInteger(at) && at > 0) return { $case: "position", value: at };
  throw new OrreryError("INVALID_ARGUMENT", `${String(at)} is not a position. Positions are whole numbers from 1.`);
}
