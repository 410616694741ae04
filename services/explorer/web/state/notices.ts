import { isOutage, messageOf } from "./http.js";
import { Store } from "./store.js";

export interface Notice {
  readonly text: string;
  readonly tone: "good" | "bad";
  /** Whether the notice says that a server is unreachable. */
  readonly outage: boolean;
}

const SHOWN_MS = 4000;
const MAX_SHOWN = 3;
const POSTPONED = "orrery-notice";

export const notices = new Store<{ shown: Notice[] }>({ shown: [] });

/** Shows a notice. A good one disappears by itself, and a bad one stays until it is dismissed. */
export function announce(text: string, tone: Notice["tone"] = "good", outage = false): void {
  const notice = { text, tone, outage };
  notices.set({ shown: [...notices.state.shown.filter((other) => other.text !== text), notice].slice(-MAX_SHOWN) });
  if (tone === "good") setTimeout(() => dismiss(notice), SHOWN_MS);
}

export function announceAfterReload(text: string): void {
  sessionStorage.setItem(POSTPONED, text);
}

/** Shows the notice that was left for after a reload, if there is one. */
export function announcePostponed(): void {
  const text = sessionStorage.getItem(POSTPONED);
  sessionStorage.removeItem(POSTPONED);
  if (text !== null) announce(text);
}

export function report(error: unknown): void {
  announce(messageOf(error), "bad", isOutage(error));
}

export function dismissOutages(): void {
  notices.state.shown.filter(({ outage }) => outage).forEach(dismiss);
}

export function dismiss(notice: Notice): void {
  notices.set({ shown: notices.state.shown.filter((other) => other !== notice) });
}
