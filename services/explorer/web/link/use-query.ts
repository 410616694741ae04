import { useEffect, useState } from "react";
import type { Requests, Responses } from "../../src/api.js";
import { call, connection } from "./connection.js";
import { isOutage } from "./http.js";

export interface Query<Data> {
  /** The last answer, which stays while the next is on its way and during an outage. */
  readonly data: Data | undefined;
  readonly error: unknown;
  /** Whether these two belong to the present request. */
  readonly current: boolean;
}

/** Asks now, and unless `live` is false, again whenever the repository or the user's edits change. Null asks nothing. */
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
    let [asked, busy, failed] = [-1, false, false];
    // One request at a time: a stream of commits must not keep every answer from arriving.
    const ask = async (): Promise<void> => {
      const { revision } = connection.state;
      if (busy || revision === asked || abandoned.signal.aborted || !(live || failed || asked < 0)) return;
      [asked, busy, failed] = [revision, true, false];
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
