/** The page's hold on a workspace in the server. It opens another, from the kept draft, whenever that one is gone. */
import type { Opened, Requests, Responses, Status } from "../../src/api.js";
import { codeOf, isOutage, messageOf, post } from "./http.js";
import { kept, NOTHING_KEPT, outlastsReload } from "./kept.js";
import { announce, dismissOutages } from "./notices.js";
import { Store } from "./store.js";

interface Connection extends Status {
  opened: Opened | undefined;
  /** Why no workspace can be opened. */
  obstacle: { login: boolean; message: string } | undefined;
  away: "server" | "repository" | undefined;
  people: Responses["people"];
  /** Rises when what is shown should be read again. */
  revision: number;
}

const RETRY_MS = 1000;
const PAUSE_MS = 50;
const HIDDEN_PAUSE_MS = 15_000;
const PEOPLE_MS = 4000;

export const connection = new Store<Connection>({
  opened: undefined,
  obstacle: undefined,
  away: undefined,
  people: [],
  version: 0,
  edits: null,
  revision: 0,
});

let opening: Promise<string> | undefined;

export function start(): void {
  void repeat(watch, PAUSE_MS);
  void repeat(readPeople, PEOPLE_MS);
  addEventListener("pagehide", () => {
    post("leave", {}, { workspace: kept.state.workspace, keepalive: true }).catch(() => undefined);
    opening = undefined;
  });
  addEventListener("beforeunload", (event) => {
    if (kept.state.draft !== null && !outlastsReload()) event.preventDefault();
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
    const used = (opening ??= open());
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
  if (status.version >= connection.state.version) connection.set({ version: status.version, edits: status.edits });
  if (!connection.state.edits) kept.set({ draft: null });
  connection.set({ revision: connection.state.revision + 1 });
}

export async function logIn(user: string, password: string): Promise<void> {
  await post("login", { user, password });
  location.reload();
}

export async function logOut(): Promise<void> {
  await post("logout", {});
  kept.set(NOTHING_KEPT);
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
  const { workspace, draft, unanswered } = kept.state;
  try {
    const opened = (await post("open", { resume: workspace, draft: draft ?? undefined, unanswered })) as Opened;
    kept.set({ workspace: opened.workspace });
    connection.set({ opened, obstacle: undefined, version: 0 });
    takeStatus(opened);
    if (opened.draftProblem) announce(`Your uncommitted edits cannot be restored. ${opened.draftProblem}`, "bad");
    return opened.workspace;
  } catch (error) {
    opening = undefined;
    if (!isOutage(error) || !connection.state.opened) {
      connection.set({ obstacle: { login: codeOf(error) === "UNAUTHENTICATED", message: messageOf(error) } });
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
    if (away === "server") beBack();
    if (status.version !== version || away === "server") takeStatus(status);
  } finally {
    document.removeEventListener("visibilitychange", hide);
  }
}

/** This is also how the page learns that the repository is away. */
async function readPeople(): Promise<void> {
  connection.set({ people: await call("people", {}) });
  if (connection.state.away) beBack();
}

function beBack(): void {
  connection.set({ away: undefined, revision: connection.state.revision + 1 });
  dismissOutages();
}

async function repeat(step: () => Promise<void>, pauseMs: number): Promise<void> {
  while (!connection.state.obstacle?.login) {
    try {
      await step();
      await pause(document.hidden ? HIDDEN_PAUSE_MS : pauseMs);
    } catch (error) {
      if (isOutage(error)) connection.set({ away: codeOf(error) === "OFFLINE" ? "server" : "repository" });
      await pause();
    }
  }
}
