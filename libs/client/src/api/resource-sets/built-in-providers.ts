import { OrreryError } from "@orrery/protocol";
import type { Session } from "../session.js";
import { formatRepositoryUri, parseRepositoryUri } from "./uri.js";
import type { ViewProvider } from "./uri-scheme.js";

/** Below the default, so that any provider of an application is asked first. */
const PRIORITY = 100;

const repositoryUris = {
  getViewUri: (uri: string): string => formatRepositoryUri({ ...parseRepositoryUri(uri), path: "/" }),
  getPath: (uri: string): string => parseRepositoryUri(uri).path,
  getResourceUri: (viewUri: string, path: string): string =>
    formatRepositoryUri({ ...parseRepositoryUri(viewUri), path }),
};

/** Serves `orrery://host/repository/path`, with a session that lasts as long as the view. */
export const connectionProvider: ViewProvider = {
  ...repositoryUris,
  pattern: /orrerys?:\/\/[^/].*/is,
  priority: PRIORITY,
  async getView(uri, { signal }) {
    const { tls, server, repository, user, password, branch, at, transactional } = parseRepositoryUri(uri);
    // Views import this module, and sessions import views.
    const { connect } = await import("../session.js");
    const login = [user ?? "", ...(password === undefined ? [] : [password])].map(encodeURIComponent).join(":");
    const session = await connect(`orrery${tls ? "s" : ""}://${login && `${login}@`}${server}/${repository}`, {
      signal,
    });
    try {
      const view = await (transactional
        ? session.openTransaction({ branch, signal })
        : session.openView({ branch, at, signal }));
      view.on("close", () => void session.close());
      return view;
    } catch (error) {
      await session.close();
      throw error;
    }
  },
};

const sessions = new Set<Session>();

/** Lets `orrery:///repository/path` use this session, until it is closed or the returned function is called. */
export function registerSession(session: Session): () => void {
  sessions.add(session);
  return () => void sessions.delete(session);
}

/** Serves `orrery:///repository/path` with a transaction of the session that was registered last. */
export const sessionProvider: ViewProvider = {
  ...repositoryUris,
  pattern: /orrery:(\/\/)?\/[^/].*/is,
  priority: PRIORITY,
  getView(uri, { signal }) {
    const { repository } = parseRepositoryUri(uri);
    for (const session of sessions) if (session.closed) sessions.delete(session);
    const session = [...sessions].findLast(({ url }) => parseRepositoryUri(url).repository === repository);
    if (session) return session.openTransaction({ signal });
    throw new OrreryError(
      "NOT_FOUND",
      `No session is registered for the repository "${repository}". Call registerSession, or name a server in the URI.`,
    );
  },
};
