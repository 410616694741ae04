import { Metadata, status, type StatusObject } from "@grpc/grpc-js";
import { metadataKeys, pb, type ErrorCode, type OrreryError } from "@orrery/protocol";

// By default nginx answers with a 502 if all trailers together have over 4 KB. The details are counted as they are sent,
// percent-encoded. The binary trailer grows by a third, which leaves about 500 bytes for names and other trailers.
const DETAILS_BYTES = 600;
const MESSAGE_BYTES = 1200;
const TRAILER_BYTES = 2200;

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

/** Converts an error to the closest gRPC status, with as much of the error as fits in the trailer. */
export function statusOf(error: OrreryError): StatusObject {
  const trailer: pb.Error = { ...error.toMessage(0), message: shorten(error.message, MESSAGE_BYTES, utf8Length) };
  for (const problem of error.problems) {
    trailer.problems.push(problem);
    if (pb.Error.encode(trailer).finish().length <= TRAILER_BYTES) continue;
    trailer.problems.pop();
    break;
  }
  const metadata = new Metadata();
  metadata.set(metadataKeys.error, Buffer.from(pb.Error.encode(trailer).finish()));
  const details = shorten(error.message, DETAILS_BYTES, (text) => encodeURI(text).length);
  return { code: STATUSES[error.code] ?? status.INTERNAL, details, metadata };
}

function utf8Length(text: string): number {
  return Buffer.byteLength(text);
}

/** Shortens a message by cutting out its middle, because the end gives the remedy or the number of further problems. */
function shorten(given: string, maxBytes: number, sizeOf: (text: string) => number): string {
  // A round trip through UTF-8 replaces lone surrogates, which could not be encoded in the status.
  const text = Buffer.from(given).toString();
  if (text.length <= maxBytes && sizeOf(text) <= maxBytes) return text;
  const fitting = (characters: string[], bytes: number): string[] => {
    let left = bytes;
    const end = characters.findIndex((character) => {
      left -= sizeOf(character);
      return left < 0;
    });
    return end < 0 ? characters : characters.slice(0, end);
  };
  const whole = (part: string): string[] => [...Buffer.from(part).toString()];
  const tail = fitting(whole(text.slice(-maxBytes)).reverse(), maxBytes / 4)
    .reverse()
    .join("");
  const head = fitting(whole(text.slice(0, maxBytes)), maxBytes - sizeOf(`…${tail}`)).join("");
  return `${head}…${tail}`;
}
