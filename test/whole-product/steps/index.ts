import { COINCIDENCES } from "./coincidences.js";
import { EDITS } from "./edits.js";
import { FILES } from "./files.js";
import { HISTORY } from "./history.js";
import { OPERATION } from "./operation.js";
import { REVIEW } from "./review.js";
import type { Actions } from "./step.js";
import { TRANSACTIONS } from "./transactions.js";
import { WORKING_COPIES } from "./working-copies.js";

/** A new kind of step needs only an entry in one of these. */
export const ACTIONS: Actions = {
  ...EDITS,
  ...TRANSACTIONS,
  ...HISTORY,
  ...REVIEW,
  ...COINCIDENCES,
  ...FILES,
  ...OPERATION,
  ...WORKING_COPIES,
};
