/** The two view providers that every resource set has, unless a program removes them. */
import { OrreryError } from "@orrery/protocol";
import type { UriScheme } from "../../features/resource-sets/uri-scheme.js";
import { formatRepositoryUri, parseRepositoryUri } from "../../features/resource-sets/uri.js";
import type { CallOptions } from "../../transport/call-options.js";
import type { AnyView, OpenTransactionOptions, OpenViewOptions } from "../opening.js";

/** What these providers need of a session. `V` is the type of its views. */
interface ViewSupplier<V> {
  readonly url: string;
  readonly closed: boolean;
  openView(options: OpenViewOptions): Promise<V>;
  openTransaction(options: OpenTransactionOptions): Promise<V>;
  close(): Promise<void>;
}

interface Provider<V> extends UriScheme {
  getView(uri: string, options: CallOptions): Promise<V>;
}

/** This priority is below the default, so that an application's own providers are asked first. */
const PRIORITY = 100;

const REPOSITORY_URIS = {
  priority: PRIORITY,
  getViewUri: (uri: string): string => formatRepositoryUri({ ...parseRepositoryUri(uri), path: "/" }),
  getPath: (uri: string): string => parseRepositoryUri(uri).path,
  getResourceUri: (viewUri: string, path: string): string =>
    formatRepositoryUri({ ...parseRepositoryUri(viewUri), path }),
};

/** The URIs that name a server: `orrery://host/repository/path`. */
export const SERVER_URIS: UriScheme = { ...REPOSITORY_URIS, pattern: /orrerys?:\/\/[^/].*/is };

/** Serves the URIs that name a server. Each view gets a session of its own, which closes with the view. */
export function connectionProvider<V extends AnyView>(
  connect: (url: string, options: CallOptions) => Promise<ViewSupplier<V>>,
): Provider<V> {
  return {
    ...SERVER_URIS,
    async getView(uri, { signal }) {
      const { tls, server, repository, user, password, branch, at, transactional } = parseRepositoryUri(uri);
      const login = [user ?? "", ...(password === undefined ? [] : [password])].map(encodeURIComponent).join(":");
      const url = `orrery${tls ? "s" : ""}://${login && `${login}@`}${server}/${repository}`;
      const session = await connect(url, { signal });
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
}

/** Serves `orrery:///repository/path` with a transaction of the last of `sessions` that is on that repository. */
export function sessionProvider<V>(sessions: Set<ViewSupplier<V>>): Provider<V> {
  return {
    ...REPOSITORY_URIS,
    pattern: /orrery:(\/\/)?\/[^/].*/is,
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
}
