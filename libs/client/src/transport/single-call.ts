import { metadataKeys, OrreryError, type GrpcMethod } from "@orrery/protocol";
import type { Address } from "./address.js";
import { Connection } from "./connection.js";

interface SingleCall {
  readonly signal?: AbortSignal;
  readonly ca?: string;
  readonly user?: string;
  readonly token?: string;
}

export function bearer(token: string): string {
  if (/^[ -~]+$/.test(token.trim())) return `Bearer ${token.trim()}`;
  throw new OrreryError("UNAUTHENTICATED", "That is not a token: it is empty, or not plain ASCII. Check it.");
}

/** Makes one call on a connection of its own. */
export async function callOnce<Request, Response>(
  address: Address,
  method: GrpcMethod<Request, Response>,
  request: Request,
  { signal, ca, user, token }: SingleCall,
): Promise<Response> {
  const connection = new Connection(address, ca);
  try {
    connection.metadata.set(metadataKeys.repository, address.repository);
    if (user !== undefined) connection.metadata.set(metadataKeys.user, encodeURIComponent(user));
    if (token !== undefined) connection.metadata.set(metadataKeys.authorization, bearer(token));
    return await connection.unary(method, request, signal);
  } finally {
    connection.close(new OrreryError("CLOSED", "The call is over."));
  }
}
