/** Keeps a mirror up to date. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Session } from "@orrery/client";
import { OrreryError, type ErrorCode } from "@orrery/protocol";
import { Mirror, type MirrorOptions, type MirrorResult } from "./mirror.js";

/** Something that `followMirror` has done or met. Later releases may add kinds. */
export type MirrorEvent =
  | ({
      /** The mirror has changed, or is up to date for the first time or after an outage. */
      readonly kind: "mirrored";
    } & MirrorResult)
  | {
      /** The server is away, or the repository is stopped. The mirror keeps trying. */
      readonly kind: "offline";
      /** The failure of the last attempt. */
      readonly error: OrreryError;
    };

/** The options of `followMirror`. */
export interface FollowMirrorOptions extends MirrorOptions {
  /** Is told of what happens. */
  readonly onEvent?: ((event: MirrorEvent) => void) | undefined;
}

/** The commits of this long a time share one update. */
const PAUSE_MS = 200;
const RETRY_MS = 1000;
const OUTAGES: readonly ErrorCode[] = ["UNAVAILABLE", "CLOSED"];
/** A stopped repository may be started again. After a restore, only a new session can tell whether anything is lost. */
const SESSION_ENDINGS: readonly ErrorCode[] = ["FAILED_PRECONDITION", "WRONG_INCARNATION"];
const MIRRORED_EVENTS: readonly (string | undefined)[] = ["commit", "branchChanged", "tagChanged"];

/**
 * Does what `updateMirror` does whenever a commit, a branch or a tag is stored, until the signal fires. It rides out
 * outages.
 *
 * @param connect - Opens a session. It is called again after an outage, and each session is closed in the end.
 * @throws Whatever `updateMirror` throws, except for `UNAVAILABLE`.
 */
export async function followMirror(connect: () => Promise<Session>, options: FollowMirrorOptions): Promise<void> {
  const { signal, onEvent } = options;
  let isOffline = false;
  const report = (result: MirrorResult): void => {
    isOffline = false;
    onEvent?.({ kind: "mirrored", ...result });
  };
  while (!signal?.aborted) {
    let session: Session | undefined;
    try {
      session = await connect();
      await follow(session, options, report);
    } catch (thrown) {
      if (signal?.aborted) return;
      const error = OrreryError.from(thrown);
      const isOfSession = session?.closed !== false && SESSION_ENDINGS.includes(error.code);
      if (!isOfSession && !OUTAGES.includes(error.code)) throw error;
      if (!isOffline) onEvent?.({ kind: "offline", error });
      isOffline = true;
    } finally {
      await session?.close();
    }
    await sleep(RETRY_MS, undefined, { signal }).catch(() => undefined);
  }
}

/** Ends only by throwing. */
async function follow(session: Session, options: MirrorOptions, report: (result: MirrorResult) => void): Promise<void> {
  const mirror = new Mirror(session, options);
  let newest = 0;
  session.state.observe({
    receive({ position, body }) {
      if (MIRRORED_EVENTS.includes(body?.$case)) newest = position;
    },
    rightsChanged: () => undefined,
    closing: () => Promise.resolve(),
    close: () => undefined,
  });
  let last = await mirror.update();
  report(last);
  for (;;) {
    await sleep(PAUSE_MS, undefined, { signal: options.signal });
    session.state.requireClient();
    if (newest <= last.position) continue;
    const result = await mirror.update();
    const hasChanged = result.commits + result.updated.length + result.removed.length > 0;
    if (hasChanged || result.blocked.length !== last.blocked.length) report(result);
    last = result;
  }
}
