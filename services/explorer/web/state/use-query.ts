import { useEffect, useState } from "react";
import type { Requests, Responses } from "../../src/api.js";
import { call, connection } from "./connection.js";
import { isOutage } from "./http.js";

export interface Query<Data> {
  /** The last answer, which stays while the next is on its way and during an outage. */
  readonly data: Data | undefined;
  readonly error: unknown;
  /** Whether `data` and `error` belong to the current request. */
  readonly current: boolean;
}

/**
 * Sends the request now. Unless `live` is false, it sends it again whenever the repository or the user's edits change.
 * A null request sends nothing.
 */
export function useQuery<Name extends keyof Responses>(
  name: Name,
  request: Requests[Name] | null,
  live = true,
): Query<Responses[Name]> {
  const key = JSON.stringify(request);
  const [answer, setAnswer] = useState<{ key?: string; data?: Responses[Name]; error?: unknown }>({});

  useEffect(() => {
    if (request === null) return undefined;
    const abandoned = new AbortController();
    let asked = -1;
    let busy = false;
    let failed = false;
    // Only one request runs at a time, so that answers still arrive during a steady stream of commits.
    const ask = async (): Promise<void> => {
      const { revision } = connection.state;
      if (busy || revision === asked || abandoned.signal.aborted || !(live || failed || asked < 0)) return;
      asked = revision;
      busy = true;
      failed = false;
      try {
        const data = await call(name, request, abandoned.signal);
        if (!abandoned.signal.aborted) setAnswer({ key, data });
      } catch (error) {
        failed = isOutage(error);
        if (!abandoned.signal.aborted) setAnswer((old) => (failed && old.key === key ? old : { key, error }));
      }
      busy = false;
      await ask();
    };
    void ask();
    const unsubscribe = connection.subscribe(() => void ask());
    return () => {
      unsubscribe();
      abandoned.abort();
    };
  }, [name, key, live]);

  if (request === null) return { data: undefined, error: undefined, current: true };
  return { data: answer.data, error: answer.error, current: answer.key === key };
}
