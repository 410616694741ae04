/** Changes go to the server one at a time, in the order in which they were made. */
import type { Attempt, Edit, Requests, Responses, Written } from "../../src/api.js";
import { call, pause, takeStatus } from "./connection.js";
import { codeOf, isOutage } from "./http.js";
import { savedWork } from "./saved-work.js";
import { announce, notices, report } from "./notices.js";

type Write = "edit" | "settle" | "commit" | "discard" | "merge";

let last: Promise<unknown> = Promise.resolve();

/** Sends an edit, and waits for as long as the server is unreachable. */
export function edit(branch: string, change: Edit): Promise<Written> {
  const request = { branch, edit: change, serial: crypto.getRandomValues(new Uint32Array(2)).join() };
  savedWork.set({ unsent: [...savedWork.state.unsent, request] });
  return enqueue(() => deliver(request));
}

/** Sends the commit and the edits that had no answer before the page was reloaded. */
export function resend(): void {
  const { unanswered, unsent } = savedWork.state;
  if (unanswered) enqueue(() => deliverCommit(unanswered, true)).catch(report);
  for (const request of unsent) enqueue(() => deliver(request)).catch(report);
}

export function write<Name extends Write>(name: Name, request: Requests[Name]): Promise<Responses[Name]> {
  return enqueue(() => writeNow(name, request));
}

/** Commits the edits exactly once, and waits for as long as the server is unreachable. */
export function commit(): Promise<void> {
  const { comment } = savedWork.state;
  return enqueue(async () => {
    const attempt = await withRetries(() => call("prepareCommit", { comment }));
    savedWork.set({ unanswered: attempt });
    await deliverCommit(attempt, false);
  });
}

function enqueue<T>(step: () => Promise<T>): Promise<T> {
  const done = last.then(step);
  last = done.catch(() => undefined);
  return done;
}

async function writeNow<Name extends Write>(name: Name, request: Requests[Name]): Promise<Responses[Name]> {
  const response = await call(name, request);
  if (response.draft !== undefined) savedWork.set({ draft: response.draft });
  takeStatus(response);
  return response;
}

async function deliver(request: Requests["edit"]): Promise<Written> {
  try {
    return await withRetries(() => writeNow("edit", request));
  } finally {
    savedWork.set({ unsent: savedWork.state.unsent.filter(({ serial }) => serial !== request.serial) });
  }
}

async function deliverCommit(attempt: Attempt, sentBefore: boolean): Promise<void> {
  try {
    const { position } = await withRetries((again) => writeNow("commit", { attempt, again: again || sentBefore }));
    savedWork.set({ comment: "" });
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
