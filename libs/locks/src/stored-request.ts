import type { internal, pb } from "@orrery/protocol";

/**
 * Returns a lock request as the store gets it. The timeout is left out, because it shrinks each time that the request
 * is sent, and the store must recognise a retry.
 */
export function storedRequestOf(request: pb.LockRequest): internal.GrantLocksRequest {
  return { requestId: request.requestId, lock: { ...request, requestId: "", timeoutMs: 0 } };
}
