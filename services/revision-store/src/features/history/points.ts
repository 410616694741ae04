/** Resolves the ways in which people name a point: a position, a time, a tag or a branch. */
import { ISO_TIME, parseIsoTime } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { positionAt, readHeader } from "../../storage/log.js";

type At = NonNullable<pb.ResolvePointRequest["at"]>;

const MAX_NAME_LENGTH = 255;
const POSITION = /^\d+$/;

export function checkBranchName(name: string): void {
  checkPrintable("branch", name);
  if (name.includes("/")) throw badName("branch", name, "A slash separates it from its parent: leave that out.");
}

/** Refuses a tag name that would be read as another kind of point. */
export function checkTagName(name: string): void {
  checkPrintable("tag", name);
  if (POSITION.test(name) || ISO_TIME.test(name)) {
    throw badName("tag", name, "It would be read as a position or a time: put a letter before it.");
  }
  if (/^MAIN(\/|$)/.test(name)) throw badName("tag", name, "It would be read as a branch: choose another.");
}

function checkPrintable(what: "branch" | "tag", name: string): void {
  if (name.trim() === "" || name.length > MAX_NAME_LENGTH || /\p{Cc}/u.test(name)) {
    throw badName(what, name, `Use 1 to ${MAX_NAME_LENGTH} printable characters.`);
  }
}

function badName(what: "branch" | "tag", name: string, advice: string): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", `A ${what} cannot be called ${JSON.stringify(name)}. ${advice}`);
}

export async function resolveNamedPoint(
  request: pb.ResolvePointRequest,
  context: ReadContext,
): Promise<pb.ResolvePointResponse> {
  const { sql, repository, metadata } = context;
  const given = metadata.branches.requireNamed(request.branch || "MAIN").id;
  const { at, branch } =
    request.at?.$case === "text" ? parsePoint(request.at.value, given, context) : { ...request, branch: given };
  let point: pb.Point = { branch, position: 0 };
  if (at?.$case === "tag") point = metadata.branches.requireTag(at.value).point as pb.Point;
  else if (at?.$case === "time") point.position = await positionOfTime(at.value, context);
  else if (at?.$case === "position") point.position = checkedPosition(at.value);
  point = context.resolve(point);

  const header = await readHeader(sql, repository.key, point.position);
  const isSideCommit = at?.$case === "position" && metadata.branches.get(header.branch)?.name === "";
  if (isSideCommit) point = context.resolve({ ...point, branch: header.branch });
  return { point, head: at === undefined, time: header.time };
}

function parsePoint(
  text: string,
  branch: number,
  { metadata: { branches } }: ReadContext,
): { at?: At; branch: number } {
  const at = momentOf(text) ?? (branches.tag(text) && { $case: "tag", value: text });
  if (at) return { at, branch };
  const named = branches.find(text);
  if (named) return { branch: named.id };
  const sign = text.lastIndexOf("@");
  const moment = sign > 0 ? momentOf(text.slice(sign + 1)) : undefined;
  if (moment) return { at: moment, branch: branches.requireNamed(text.slice(0, sign)).id };
  const advice =
    branches.suggestionFor(text) ??
    "A point is a position, a time such as 2030-01-31T12:00:00Z, a tag, a branch, or BRANCH@POSITION.";
  throw new OrreryError("NOT_FOUND", `There is no tag or branch ${JSON.stringify(text)}. ${advice}`);
}

/**
 * Parses a position or a time. A time without a zone is UTC, since the server's zone would mean nothing to the caller.
 */
function momentOf(text: string): At | undefined {
  if (POSITION.test(text)) return { $case: "position", value: Number(text) };
  return ISO_TIME.test(text) ? { $case: "time", value: parseIsoTime(text) } : undefined;
}

function checkedPosition(position: number): number {
  if (position > 0) return position;
  throw new OrreryError("INVALID_ARGUMENT", "There is no position 0. They count from 1, the repository's creation.");
}

async function positionOfTime(time: number, { sql, repository, position: head }: ReadContext): Promise<number> {
  const position = await positionAt(sql, repository.key, time, head);
  if (position === 0) throw beforeCreation(time, (await readHeader(sql, repository.key, 1)).time);
  if (position < head || time <= Date.now() || time <= (await readHeader(sql, repository.key, head)).time)
    return position;
  throw new OrreryError(
    "INVALID_ARGUMENT",
    `${describeTime(time)} is in the future. Leave out the time to get the head.`,
  );
}

export function beforeCreation(time: number, creation: number): OrreryError {
  const message = `${describeTime(time)} is before the repository was created. Use ${describeTime(creation)} or later.`;
  return new OrreryError("INVALID_ARGUMENT", message);
}

function describeTime(time: number): string {
  return new Date(time).toJSON() ?? `The time ${time}`;
}
