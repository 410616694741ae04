/**
 * The page's connection to its tab session on the server. Whenever that session is gone, it opens another from the
 * saved draft.
 */
import type { Opened, Requests, Responses, Status } from "../../src/api.js";
import { codeOf, isOutage, messageOf, post } from "./http.js";
import { savedWork, NO_SAVED_WORK, outlastsReload } from "./saved-work.js";
import { announce, dismissOutages } from "./notices.js";
import { NO_STEPS } from "./undo-steps.js";
import { Store } from "./store.js";

interface Connection extends Status {
  opened: Opened | undefined;
  /** The reason why no session can be opened. */
  openFailure: { login: boolean; message: string } | undefined;
  away: "server" | "repository" | undefined;
  people: Responses["people"];
  /** This number rises when the page should read its data again. */
  revision: number;
}

const RETRY_MS = 1000;
const PAUSE_MS = 50;
const HIDDEN_PAUSE_MS = 15_000;
const PEOPLE_MS = 4000;

export const connection = new Store<Connection>({
  opened: undefined,
  openFailure: undefined,
  away: undefined,
  people: [],
  version: 0,
  position: 0,
  edits: null,
  lostLocks: [],
  revision: 0,
});

let opening: Promise<string> | undefined;

export function start(): void {
  void repeat(watch, PAUSE_MS);
  void repeat(readPeople, PEOPLE_MS);
  addEventListener("pagehide", () => {
    post("leave", {}, { workspace: savedWork.state.workspace, keepalive: true }).catch(() => undefined);
    // The page runs on for a moment. If it took its session back, that would keep the locks from the reloaded page.
    opening = new Promise((resolve) => addEventListener("pageshow", resolve, { once: true })).then(open);
  });
  addEventListener("beforeunload", (event) => {
    if (savedWork.state.draft !== null && !outlastsReload()) event.preventDefault();
  });
}

export function call<Name extends keyof Responses>(
  name: Name,
  request: Requests[Name],
  signal?: AbortSignal,
): Promise<Responses[Name]> {
  return send(name, request, signal) as Promise<Responses[Name]>;
}

export async function send(name: string, request: object, signal?: AbortSignal): Promise<unknown> {
  for (let retried = false; ; retried = true) {
    opening ??= open();
    const used = opening;
    try {
      return await post(name, request, { workspace: await used, signal });
    } catch (error) {
      if (codeOf(error) !== "NO_WORKSPACE" || retried) throw error;
      if (opening === used) opening = undefined;
    }
  }
}

/** Answers can overtake each other, so only a newer status counts. */
export function takeStatus(status: Status): void {
  const { version, position, edits, lostLocks } = status;
  if (version >= connection.state.version) connection.set({ version, position, edits, lostLocks });
  if (!connection.state.edits) savedWork.set({ draft: null });
  connection.set({ revision: connection.state.revision + 1 });
}

export async function logIn(user: string, password: string): Promise<void> {
  await post("login", { user, password });
  location.reload();
}

export async function logOut(): Promise<void> {
  await post("logout", {});
  savedWork.set(NO_SAVED_WORK);
  location.reload();
}

export function pause(ms = RETRY_MS): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      document.removeEventListener("visibilitychange", end);
      resolve();
    };
    const timer = setTimeout(end, ms);
    document.addEventListener("visibilitychange", end);
  });
}

async function open(): Promise<string> {
  const { workspace, draft, unanswered } = savedWork.state;
  try {
    const opened = (await post("open", { resume: workspace, draft: draft ?? undefined, unanswered })) as Opened;
    savedWork.set({ workspace: opened.workspace });
    connection.set({ opened, openFailure: undefined, version: 0 });
    takeStatus(opened);
    if (opened.draftProblem) {
      savedWork.set({ steps: NO_STEPS });
      announce(`Your uncommitted edits cannot be restored. ${opened.draftProblem}`, "bad");
    }
    return opened.workspace;
  } catch (error) {
    opening = undefined;
    if (!isOutage(error) || !connection.state.opened) {
      connection.set({ openFailure: { login: codeOf(error) === "UNAUTHENTICATED", message: messageOf(error) } });
    }
    throw error;
  }
}

/** A browser has six connections for a server, so a hidden page does not hold one open. */
async function watch(): Promise<void> {
  const { version, away, opened } = connection.state;
  const hiding = new AbortController();
  const hide = (): void => hiding.abort();
  document.addEventListener("visibilitychange", hide);
  try {
    const wait = !document.hidden && away !== "server" && opened !== undefined;
    const status = await call("watch", { version, wait }, hiding.signal);
    if (away === "server") markReconnected();
    if (status.version !== version || away === "server") takeStatus(status);
  } finally {
    document.removeEventListener("visibilitychange", hide);
  }
}

/** This is also how the page learns that the repository is away. */
async function readPeople(): Promise<void> {
  connection.set({ people: await call("people", {}) });
  if (connection.state.away) markReconnected();
}

function markReconnected(): void {
  connection.set({ away: undefined, revision: connection.state.revision + 1 });
  dismissOutages();
}

async function repeat(step: () => Promise<void>, pauseMs: number): Promise<void> {
  while (!connection.state.openFailure?.login) {
    try {
      await step();
      await pause(document.hidden ? HIDDEN_PAUSE_MS : pauseMs);
    } catch (error) {
      if (isOutage(error)) connection.set({ away: codeOf(error) === "OFFLINE" ? "server" : "repository" });
      await pause();
    }
  }
}
