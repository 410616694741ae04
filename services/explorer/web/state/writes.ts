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

let last: Promise<unknown> = Promise.resolve();

/** Sends an edit, and waits for as long as the server is unreachable. */
export function edit(branch: string, change: Edit): Promise<Responses["edit"]> {
  const request = { branch, edit: change, serial: newSerial() };
  return keepUntilSent(request, () => deliverEdit(request));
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

/** Makes a merge the uncommitted edits, as one step. */
export function merge(request: Requests["merge"]): Promise<Responses["merge"]> {
  return enqueue(async () => {
    const response = await writeNow("merge", request);
    if (response.draft && response.conflicts.length === 0)
      noteStep(request.branch, { label: "merge" }, null, response.draft);
    return response;
  });
}

export function settle(request: Requests["settle"]): Promise<void> {
  return enqueue(async () => {
    const { position } = await writeNow("settle", request);
    const { steps } = savedWork.state;
    if (position !== undefined)
      savedWork.set({ steps: { ...steps, settled: [...steps.settled, { ...request, position }] } });
  });
}

export function discard(): Promise<void> {
  return enqueue(async () => {
    await writeNow("discard", {});
    savedWork.set({ comment: "", steps: NO_STEPS });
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

function enqueue<T>(step: () => Promise<T>): Promise<T> {
  const done = last.then(step);
  last = done.catch(() => undefined);
  return done;
}

async function writeNow<Name extends Write>(name: Name, request: Requests[Name]): Promise<Responses[Name]> {
  const response = await call(name, request);
  savedWork.set({ draft: response.draft });
  takeStatus(response);
  return response;
}

async function deliverEdit(request: Requests["edit"]): Promise<Responses["edit"]> {
  const { draft } = savedWork.state;
  const response = await withRetries(() => writeNow("edit", request));
  noteStep(request.branch, response.step, draft, response.draft);
  return response;
}

function noteStep(branch: string, step: UndoStep, before: string | null, after: string | null): void {
  savedWork.set({ steps: withStep(savedWork.state.steps, branch, step, before, after) });
}

/** The current state moves only once the server has answered, so sending this again goes to the same draft. */
async function deliverStep(direction: Direction): Promise<UndoStep | undefined> {
  const { steps } = savedWork.state;
  const next = nextStep(steps, direction);
  if (!next) return undefined;
  // The branch may have been renamed since the step.
  const branch = connection.state.edits?.branch ?? steps.branch;
  await withRetries(() => writeNow("returnTo", { branch, draft: next.draft, settled: steps.settled }));
  savedWork.set({ steps: { ...steps, current: next.index } });
  return next.step;
}

async function deliverCommit(attempt: Attempt, sentBefore: boolean): Promise<void> {
  try {
    const { position } = await withRetries((again) => writeNow("commit", { attempt, again: again || sentBefore }));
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
    await pause();
  }
}
