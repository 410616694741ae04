import { setTimeout as sleep } from "node:timers/promises";
import { hasCode, OrreryError, type ErrorCode } from "@orrery/protocol";
import type { CommitResult } from "../../events/repository-events.js";
import { abortError, backoffMs } from "../../transport/retry.js";
import type { EditableView } from "../state/editable-view.js";
import type { CommitOptions, Committer } from "./committer.js";
import { rollBack } from "./savepoints.js";

/** The options of a transaction's `commitWithRetry`. */
export interface RetryOptions extends Omit<CommitOptions, "only"> {
  /** The maximum number of times that the block runs. It must be at least 1, and the default is 10. */
  readonly attempts?: number;
}

const CONCURRENCY_FAILURES: readonly ErrorCode[] = ["CONFLICT", "LOCKED", "LOCK_LOST", "DEADLOCK", "STALE"];
/** These errors may be the block's own mistake, or may be caused by a commit that the block had not seen. */
const POSSIBLE_RACES: readonly ErrorCode[] = ["INTEGRITY", "ALREADY_EXISTS"];

/**
 * Runs a block and commits, repeating both if needed. The block runs in `sync`, so that no remote commit can change
 * what it has read without causing a conflict.
 */
export async function commitWithRetry<T>(
  view: EditableView,
  committer: Committer,
  block: (attempt: number) => T | Promise<T>,
  { attempts = 10, ...options }: RetryOptions,
): Promise<CommitResult & { readonly value: T }> {
  const { timeline } = view;
  const { signal } = options;
  if (!(attempts >= 1)) throw new OrreryError("INVALID_ARGUMENT", `attempts must be at least 1, not ${attempts}.`);

  const isWorthRetrying = async ({ code }: OrreryError): Promise<boolean> =>
    CONCURRENCY_FAILURES.includes(code) ||
    (POSSIBLE_RACES.includes(code) && (await view.session.client.head(signal)) > timeline.position);

  const attempt = async (number: number): Promise<(CommitResult & { value: T }) | undefined> => {
    view.edits.requireClean("start a retrying commit");
    if (number > 1) await timeline.reachHead(signal);
    try {
      const value = await block(number);
      return Object.assign(await committer.commit(options), { value });
    } catch (error) {
      if (view.closed || hasCode(error, "OUTCOME_UNKNOWN")) throw error;
      rollBack(view);
      if (number < attempts && error instanceof OrreryError && (await isWorthRetrying(error))) return undefined;
      throw error;
    }
  };

  for (let number = 1; ; number++) {
    const result = await timeline.sync(() => attempt(number), signal);
    if (result) return result;
    if (number === 1) continue;
    await sleep(backoffMs(number - 2), undefined, { signal }).catch(() => {
      throw abortError(signal);
    });
  }
}
