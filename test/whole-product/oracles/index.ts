import { Failure } from "../failure.js";
import { describeDifferences, type Picture } from "../picture.js";
import type { Meeting } from "./meeting.js";
import { checkObjects } from "./objects.js";
import { checkValues } from "./values.js";

export type { Meeting, Settled } from "./meeting.js";
export { checkWhole, duplicateKeys } from "./wholeness.js";

export function checkMeeting(meeting: Meeting): void {
  checkObjects(meeting);
  checkValues(meeting);
}

export function checkSame(rule: string, expected: Picture, found: Picture): void {
  const differences = describeDifferences(expected, found);
  if (differences !== "") throw new Failure(rule, differences);
}
