import { blankState, Draft, type Class } from "@orrery/model";
import { newId } from "../support/ids.js";
import { Handle } from "./handle.js";

/** Returns the handle of a new object that is in no view yet. */
export function newHandle(type: Class): Handle {
  const handle = new Handle(newId(), undefined);
  handle.draft = new Draft(blankState(type));
  return handle;
}
