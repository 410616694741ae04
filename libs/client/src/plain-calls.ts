/** Plain gRPC calls, as a client in any language makes them. The explorer uses these where the SDK has no function. */
import { metadataKeys, OrreryError } from "@orrery/protocol";
import { parseAddress } from "./transport/address.js";
import { Connection } from "./transport/connection.js";
import { bearer } from "./transport/single-call.js";

export type PlainCalls = Pick<Connection, "unary" | "upload" | "download"> & Disposable;

/** Opens a connection to a repository. Its calls are not retried, and disposing of it cancels them. */
export function openPlainCalls(url: string, { user, token }: { user?: string; token?: string }): PlainCalls {
  const address = parseAddress(url);
  const authorization = token === undefined ? undefined : bearer(token);
  const connection = new Connection(address);
  connection.metadata.set(metadataKeys.repository, address.repository);
  if (user !== undefined) connection.metadata.set(metadataKeys.user, encodeURIComponent(user));
  if (authorization !== undefined) connection.metadata.set(metadataKeys.authorization, authorization);
  const close = (): void => connection.close(new OrreryError("CLOSED", "The call is over."));
  return Object.assign(connection, { [Symbol.dispose]: close });
}
