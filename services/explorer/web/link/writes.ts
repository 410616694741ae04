/** Changes go to the server one at a time, in the order in which they were made. */
import type { Attempt, Edit, Requests, Responses, Written } from "../../src/api.js";
import { call, pause, takeStatus } from "./connection.js";
import { codeOf, isOutage } from "./http.js";
import { kept } from "./kept.js";
import { announce, notices, report } from "./notices.js";

type Write = "edit" | "settle" | "commit" | "discard" | "merge";

let last: Promise<unknown> = Promise.resolve();

/** It waits for as long as the server is away. */
export function edit(branch: string, change: Edit): Promise<Written> {
  const request = { branch, edit: change, serial: crypto.getRandomValues(new Uint32Array(2)).join() };
  kept.set({ unsent: [...kept.state.unsent, request] });
  return inTurn(() => deliver(request));
}

/** Of the page before a reload. */
export function resend(): void {
  const { unanswered, unsent } = kept.state;
  if (unanswered) inTurn(() => deliverCommit(unanswered, true)).catch(report);
  for (const request of unsent) inTurn(() => deliver(request)).catch(report);
}

export function write<Name extends Write>(name: Name, request: Requests[Name]): Promise<Responses[Name]> {
  return inTurn(() => writeNow(name, request));
}

/** It waits for as long as the server is away, and is stored once. */
export function commit(): Promise<void> {
  const { comment } = kept.state;
  return inTurn(async () => {
    const attempt = await patiently(() => call("prepareCommit", { comment }));
    kept.set({ unanswered: attempt });
    await deliverCommit(attempt, false);
  });
}

function inTurn<T>(step: () => Promise<T>): Promise<T> {
  const done = last.then(step);
  last = done.catch(() => undefined);
  return done;
}

async function writeNow<Name extends Write>(name: Name, request: Requests[Name]): Promise<Responses[Name]> {
  const response = await call(name, request);
  if (response.draft !== undefined) kept.set({ draft: response.draft });
  takeStatus(response);
  return response;
}

async function deliver(request: Requests["edit"]): Promise<Written> {
  try {
    return await patiently(() => writeNow("edit", request));
  } finally {
    kept.set({ unsent: kept.state.unsent.filter(({ serial }) => serial !== request.serial) });
  }
}

async function deliverCommit(attempt: Attempt, sentBefore: boolean): Promise<void> {
  try {
    const { position } = await patiently((again) => writeNow("commit", { attempt, again: again || sentBefore }));
    kept.set({ comment: "" });
    // Whatever went wrong with these edits is over.
    notices.set({ shown: [] });
    announce(`Committed as #${position}.`);
  } finally {
    kept.set({ unanswered: undefined });
  }
}

async function patiently<T>(send: (again: boolean) => Promise<T>): Promise<T> {
  for (let again = false; ; again = true) {
    try {
      return await send(again);
    } catch (error) {
      if (!isOutage(error) && !["UNAUTHENTICATED", "CLOSED", "OUTCOME_UNKNOWN"].includes(codeOf(error))) throw error;
    }
    await pause();
  }
}
