import { Metadata, status, type StatusObject } from "@grpc/grpc-js";
import { metadataKeys, pb, type ErrorCode, type OrreryError } from "@orrery/protocol";

// Many gRPC clients refuse trailers of over 8 KB. Text triples in the worst case, and binary grows by a third.
const DETAILS_BYTES = 600;
const MESSAGE_BYTES = 2000;
const TRAILER_BYTES = 4000;

const STATUSES: Partial<Record<ErrorCode, status>> = {
  INVALID_ARGUMENT: status.INVALID_ARGUMENT,
  INVALID_FILE: status.INVALID_ARGUMENT,
  NOT_FOUND: status.NOT_FOUND,
  ALREADY_EXISTS: status.ALREADY_EXISTS,
  CONFLICT: status.ABORTED,
  INTEGRITY: status.FAILED_PRECONDITION,
  REQUEST_REUSED: status.ALREADY_EXISTS,
  WRONG_INCARNATION: status.FAILED_PRECONDITION,
  FAILED_PRECONDITION: status.FAILED_PRECONDITION,
  UNAVAILABLE: status.UNAVAILABLE,
  UNAUTHENTICATED: status.UNAUTHENTICATED,
  LIMIT_EXCEEDED: status.RESOURCE_EXHAUSTED,
  CANCELLED: status.CANCELLED,
  DELETED: status.NOT_FOUND,
  LOCKED: status.ABORTED,
  DEADLOCK: status.ABORTED,
  LOCK_LOST: status.ABORTED,
  STALE: status.ABORTED,
  PERMISSION_DENIED: status.PERMISSION_DENIED,
  INVALID_MODEL: status.FAILED_PRECONDITION,
};

/** The nearest gRPC status, with as much of the error as fits in the trailer. */
export function statusOf(error: OrreryError): StatusObject {
  const trailer: pb.Error = { ...error.toMessage(0), message: clip(error.message, MESSAGE_BYTES) };
  for (const problem of error.problems) {
    trailer.problems.push(problem);
    if (pb.Error.encode(trailer).finish().length <= TRAILER_BYTES) continue;
    trailer.problems.pop();
    break;
  }
  const metadata = new Metadata();
  metadata.set(metadataKeys.error, Buffer.from(pb.Error.encode(trailer).finish()));
  return { code: STATUSES[error.code] ?? status.INTERNAL, details: clip(error.message, DETAILS_BYTES), metadata };
}

/** Going through UTF-8 also mends half a surrogate pair, which the status could not be encoded with. */
function clip(text: string, maxBytes: number): string {
  const bytes = Buffer.from(text);
  return bytes.length <= maxBytes ? bytes.toString() : `${bytes.toString("utf8", 0, maxBytes)}…`;
}
