/** Changes go to the server one at a time, in the order in which they were made. */
import type { Attempt, Edit, Requests, Responses, UndoStep } from "../../src/api.js";
import { call, connection, pause, takeStatus } from "./connection.js";
import { codeOf, isOutage } from "./http.js";
import { savedWork, type Unsent } from "./saved-work.js";
import { announce, notices, report } from "./notices.js";
import { nextStep, NO_STEPS, withStep, type Direction } from "./undo-steps.js";

type Write = "edit" | "returnTo" | "settle" | "commit" | "discard" | "merge";

/** The reason why a checked commit was not sent. */
type Objection = Responses["addedViolations"] | { error: unknown };

/** Keeps the order of the edits, steps, merges and commits. An edit holds it up while it waits for a conflict to end. */
const enqueue = newQueue();
/** Lets one write through at a time. Settling and discarding use only this queue, so they pass the edits that wait. */
const inTurn = newQueue();
/** Counts the times that a write had to wait. */
let delays = 0;

/**
 * Sends an edit, and waits for as long as the server is unreachable. If a conflict has arisen meanwhile, it also waits
 * until that is settled. `seen` is the text or the id of the single value that the edit replaces.
 */
export function edit(branch: string, change: Edit, seen?: string): Promise<Responses["edit"]> {
  if (connection.state.edits?.conflicts)
    return Promise.reject(new Error("Your edits are in conflict. Settle that first."));
  const request = {
    branch,
    edit: change,
    serial: newSerial(),
    seen: change.kind === "several" ? connection.state.position : seen,
  };
  const delaysBefore = delays;
  return keepUntilSent(request, () => deliverEdit(request, delaysBefore));
}

/** Undoes or redoes a step, once the earlier edits have been sent. Returns that step, if there is one. */
export function takeStep(direction: Direction): Promise<UndoStep | undefined> {
  return keepUntilSent({ direction, serial: newSerial() }, () => deliverStep(direction));
}

/** Sends the commit and the edits that had no answer before the page was reloaded. */
export function resend(): void {
  const { unanswered, unsent } = savedWork.state;
  if (unanswered) enqueue(() => deliverCommit(unanswered, true)).catch(report);
  savedWork.set({ unsent: [] });
  for (const each of unsent) {
    keepUntilSent<unknown>(each, () => ("edit" in each ? deliverEdit(each) : deliverStep(each.direction))).catch(
      report,
    );
  }
}

/** Makes a merge the uncommitted edits, as one step, and suggests a comment for them. */
export function merge(request: Requests["merge"], comment: string): Promise<Responses["merge"]> {
  return enqueue(async () => {
    const response = await inTurn(() => writeNow("merge", request));
    if (response.draft && response.conflicts.length === 0) {
      noteStep(request.branch, { label: `"${comment}"`, comment }, null, response.draft);
      savedWork.set({ comment });
    }
    return response;
  });
}

export function settle(request: Requests["settle"]): Promise<void> {
  return inTurn(async () => {
    await writeNow("settle", request);
    const { steps } = savedWork.state;
    savedWork.set({ steps: { ...steps, settled: [...steps.settled, request] } });
  });
}

export function discard(): Promise<void> {
  return inTurn(async () => {
    await writeNow("discard", {});
    savedWork.set({ comment: "", steps: NO_STEPS, unsent: [] });
  });
}

/**
 * Commits the edits exactly once, and waits for as long as the server is unreachable. A checked commit is sent only if
 * it adds no violation.
 */
export function commit({ checked }: { checked: boolean }): Promise<Objection | undefined> {
  const { comment } = savedWork.state;
  return enqueue(async () => {
    const objection = checked ? await findObjection() : undefined;
    if (objection) return objection;
    const attempt = await withRetries(() => call("prepareCommit", { comment }));
    savedWork.set({ unanswered: attempt });
    await deliverCommit(attempt, false);
    return undefined;
  });
}

function findObjection(): Promise<Objection | undefined> {
  return withRetries(() => call("addedViolations", {})).then(
    (added) => (added.total > 0 ? added : undefined),
    (error: unknown) => ({ error }),
  );
}

function newSerial(): string {
  return crypto.getRandomValues(new Uint32Array(2)).join();
}

function keepUntilSent<T>(unsent: Unsent, deliver: () => Promise<T>): Promise<T> {
  const sent = (): void => savedWork.set({ unsent: savedWork.state.unsent.filter((other) => other !== unsent) });
  savedWork.set({ unsent: [...savedWork.state.unsent, unsent] });
  return enqueue(() => deliver().finally(sent));
}

function newQueue(): <T>(step: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (step) => {
    const done = last.then(step);
    last = done.catch(() => undefined);
    return done;
  };
}

async function writeNow<Name extends Write>(name: Name, request: Requests[Name]): Promise<Responses[Name]> {
  const response = await call(name, request);
  savedWork.set({ draft: response.draft });
  takeStatus(response);
  return response;
}

/** An edit that was made before a reload has no count of the delays before it, and so counts as delayed. */
async function deliverEdit(request: Requests["edit"], delaysBefore?: number): Promise<Responses["edit"]> {
  const attempt = async (): Promise<Responses["edit"] | undefined> => {
    const { draft, unsent } = savedWork.state;
    if (!unsent.includes(request)) throw new Error("An edit that was waiting has been discarded too.");
    try {
      const response = await writeNow("edit", { ...request, seen: delays === delaysBefore ? undefined : request.seen });
      noteStep(request.branch, response.step, draft, response.draft);
      return response;
    } catch (error) {
      if (codeOf(error) === "CONFLICT" && (await call("pending", {})).conflicts.length > 0) return undefined;
      throw error;
    }
  };
  for (;;) {
    const response = await withRetries(() => inTurn(attempt));
    if (response) return response;
    delays++;
    do await pause();
    while (connection.state.edits?.conflicts);
  }
}

function noteStep(branch: string, step: UndoStep, before: string | null, after: string | null): void {
  savedWork.set({ steps: withStep(savedWork.state.steps, branch, step, before, after) });
}

/** The current state moves only once the server has answered, so sending this again goes to the same draft. */
function deliverStep(direction: Direction): Promise<UndoStep | undefined> {
  const attempt = async (): Promise<UndoStep | undefined> => {
    const { steps } = savedWork.state;
    const next = nextStep(steps, direction);
    if (!next) return undefined;
    // The branch may have been renamed since the step.
    const branch = connection.state.edits?.branch ?? steps.branch;
    await writeNow("returnTo", { branch, draft: next.draft, settled: steps.settled });
    savedWork.set({ steps: { ...steps, current: next.index }, comment: commentAfter(next.step, direction) });
    return next.step;
  };
  return withRetries(() => inTurn(attempt));
}

/** A suggested comment comes and goes with its step, unless the user has written another. */
function commentAfter({ comment: suggested = "" }: UndoStep, direction: Direction): string {
  const { comment } = savedWork.state;
  if (direction === "redo") return comment || suggested;
  return comment === suggested ? "" : comment;
}

async function deliverCommit(attempt: Attempt, sentBefore: boolean): Promise<void> {
  try {
    const { position } = await withRetries((again) =>
      inTurn(() => writeNow("commit", { attempt, again: again || sentBefore })),
    );
    savedWork.set({ comment: "", steps: NO_STEPS });
    // Earlier errors about these edits no longer apply.
    notices.set({ shown: [] });
    announce(`Committed as #${position}.`);
  } finally {
    savedWork.set({ unanswered: undefined });
  }
}

async function withRetries<T>(send: (again: boolean) => Promise<T>): Promise<T> {
  for (let again = false; ; again = true) {
    try {
      return await send(again);
    } catch (error) {
      if (!isOutage(error) && !["UNAUTHENTICATED", "CLOSED", "OUTCOME_UNKNOWN"].includes(codeOf(error))) throw error;
    }
    delays++;
    await pause();
  }
}
