import type { Session } from "@orrery/client";
import { parseIsoTime } from "@orrery/model";
import { hasCode } from "@orrery/protocol";
import { describeCommit } from "../reports/commit-summary.js";
import { changesToJson, printChanges } from "../reports/difference.js";
import { openView, withSession } from "../connection/connection.js";
import { idOf } from "../arguments/feature-values.js";
import { OBJECT_ID } from "../arguments/local-paths.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson } from "../terminal/output.js";
import { findTarget } from "../arguments/target.js";

export interface LogOptions extends ClientOptions {
  readonly limit?: number;
  readonly patch?: boolean;
  readonly author?: string;
  readonly since?: string;
  readonly until?: string;
}

export function runLog(target: string | undefined, options: LogOptions): Promise<void> {
  return withSession(options, async (session) => {
    const { branch, at, limit, author, patch: changes } = options;
    const [since, until] = [options.since, options.until].map((text) =>
      text === undefined ? undefined : new Date(parseIsoTime(text)),
    );
    const object = target === undefined ? undefined : await findId(session, target, options);
    const history = session.history({ branch, at, object, limit, author, since, until, changes });
    const commits: object[] = [];
    for await (const { difference, ...commit } of history) {
      if (options.json) {
        commits.push({ ...commit, changes: difference && changesToJson(difference) });
        continue;
      }
      print(describeCommit(commit));
      if (difference) printChanges(difference, "  ");
    }
    if (options.json) printJson(commits);
  });
}

async function findId(session: Session, text: string, options: ClientOptions): Promise<string> {
  try {
    const target = await findTarget(await openView(session, options), text);
    return "node" in target ? target.node.id : idOf(target.object);
  } catch (error) {
    // A deleted object is not at the head, but its id still has a history.
    if (hasCode(error, "NOT_FOUND") && OBJECT_ID.test(text)) {
      const history = session.history({ branch: options.branch, at: options.at, object: text, limit: 1 });
      const { done } = await history.next();
      await history.return?.();
      if (!done) return text;
    }
    throw error;
  }
}
