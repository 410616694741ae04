/** Changes go to the server one at a time, in the order in which they were made. */
import type { Edit, Requests, Responses, Written } from "../../src/api.js";
import { call, pause, takeStatus } from "./connection.js";
import { codeOf, isOutage } from "./http.js";
import { kept } from "./kept.js";
import { announce, report } from "./notices.js";

type Write = "edit" | "settle" | "commit" | "discard" | "merge";

let last: Promise<unknown> = Promise.resolve();

/** It waits for as long as the server is away. */
export function edit(branch: string, change: Edit): Promise<Written> {
  const request = { branch, edit: change, serial: crypto.getRandomValues(new Uint32Array(2)).join() };
  kept.set({ unsent: [...kept.state.unsent, request] });
  return inTurn(() => deliver(request));
}

/** Of the page before a reload. */
export function resendEdits(): void {
  for (const request of kept.state.unsent) inTurn(() => deliver(request)).catch(report);
}

export function write<Name extends Write>(name: Name, request: Requests[Name]): Promise<Responses[Name]> {
  return inTurn(() => writeNow(name, request));
}

export function commit(): Promise<void> {
  return inTurn(async () => {
    kept.set({ committing: true });
    try {
      const { position } = await writeNow("commit", { comment: kept.state.comment });
      kept.set({ comment: "" });
      announce(`Committed as #${position}.`);
    } catch (error) {
      if (!isOutage(error) && codeOf(error) !== "OUTCOME_UNKNOWN") kept.set({ committing: false });
      throw error;
    }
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
    for (;;) {
      try {
        return await writeNow("edit", request);
      } catch (error) {
        if (!isOutage(error) && !["UNAUTHENTICATED", "CLOSED"].includes(codeOf(error))) throw error;
      }
      await pause();
    }
  } finally {
    kept.set({ unsent: kept.state.unsent.filter(({ serial }) => serial !== request.serial) });
  }
}
