/**
 * The stored form of an event's parts and of its receipt. Nothing is stored that the row's other columns already have,
 * and reading gives back exactly the bytes that were written. This is the format of the log, so it must not change.
 */
import { brotliCompressSync, brotliDecompressSync, constants } from "node:zlib";
import { encode, pb } from "@orrery/protocol";

/** The digest of a request and its answer. They let the store recognize a retry and give it the original answer. */
export interface Receipt {
  /** The first bytes of the request's SHA-256 digest. */
  readonly digest: Uint8Array;
  readonly response: Uint8Array;
}

/** A stored part, with the columns that its bytes may leave out. Only the first part of an event has them. */
export interface PackedPart {
  readonly position: number;
  readonly time: number;
  readonly author: Uint8Array;
  readonly request_id: Uint8Array;
  readonly bytes: Uint8Array;
}

/** The digest only has to tell apart the requests that one user has given the same id. */
export const DIGEST_BYTES = 8;
export const NOTHING = new Uint8Array();

/** The first byte of a compressed part. A part that is stored whole begins with the tag of its position. */
const COMPRESSED = 0x00;
const COMPRESSED_FROM_BYTES = 1024;
/** Higher qualities take longer and gain next to nothing on events. */
const FAST = { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } };
/** This byte follows the digest if the response is stored, since a response may be empty. */
const RESPONSE_FOLLOWS = Uint8Array.of(1);
const MAX_FIELD_BYTES = 11;
/** The protobuf tags of the fields of `Event` that are also columns. */
const TAGS = { position: 0x08, time: 0x20, user: 0x2a, requestId: 0x32 };

/** Compresses a large part, and removes the header from a small one. */
export function packPart(part: PackedPart): Uint8Array {
  const { bytes } = part;
  if (bytes.length >= COMPRESSED_FROM_BYTES) {
    return Buffer.concat([Uint8Array.of(COMPRESSED), brotliCompressSync(bytes, FAST)]);
  }
  const header = withHeader(part, NOTHING);
  return Buffer.compare(header, bytes.subarray(0, header.length)) === 0 ? bytes.subarray(header.length) : bytes;
}

export function unpackPart(part: PackedPart): Uint8Array {
  const { bytes } = part;
  if (bytes[0] === COMPRESSED) return brotliDecompressSync(bytes.subarray(1));
  return bytes[0] === TAGS.position ? bytes : withHeader(part, bytes);
}

/** Leaves out the response if it is the usual one of a commit, which only repeats the event's first part. */
export function packReceipt({ digest, response }: Receipt, firstPart: Uint8Array): Uint8Array {
  const short = digest.subarray(0, DIGEST_BYTES);
  const usual = usualResponse(firstPart);
  return usual && Buffer.compare(usual, response) === 0 ? short : Buffer.concat([short, RESPONSE_FOLLOWS, response]);
}

export function unpackReceipt(packed: Uint8Array, firstPart: Uint8Array): Receipt | undefined {
  const response = packed.length === DIGEST_BYTES ? usualResponse(firstPart) : packed.subarray(DIGEST_BYTES + 1);
  return response && packed.length > 0 ? { digest: packed.subarray(0, DIGEST_BYTES), response } : undefined;
}

/** Encodes the header by hand, which is several times faster than decoding the names for the generated encoder. */
function withHeader({ position, time, author, request_id }: PackedPart, rest: Uint8Array): Uint8Array {
  const bytes = Buffer.allocUnsafe(4 * MAX_FIELD_BYTES + author.length + request_id.length + rest.length);
  let at = writeField(bytes, 0, TAGS.position, position);
  at = writeField(bytes, at, TAGS.time, time);
  at = writeField(bytes, at, TAGS.user, author.length);
  bytes.set(author, at);
  at = writeField(bytes, at + author.length, TAGS.requestId, request_id.length);
  bytes.set(request_id, at);
  bytes.set(rest, at + request_id.length);
  return bytes.subarray(0, at + request_id.length + rest.length);
}

/** Writes a tag and a varint unless the number is 0, and returns the offset after them. */
function writeField(bytes: Uint8Array, start: number, tag: number, number: number): number {
  if (number === 0) return start;
  let at = start;
  let left = number;
  bytes[at++] = tag;
  for (; left >= 0x80; left = Math.floor(left / 0x80)) bytes[at++] = (left % 0x80) | 0x80;
  bytes[at++] = left;
  return at;
}

function usualResponse(firstPart: Uint8Array): Uint8Array | undefined {
  const { position, time, user, body } = pb.Event.decode(firstPart);
  if (body?.$case !== "commit") return undefined;
  const { comment, branch, previous, created, changed, deleted, mergeSource } = body.value;
  const commit = { position, time, user, comment, branch, previous, created, changed, deleted, mergeSource };
  return encode(pb.CommitResponse, { position, commit, edited: undefined, lastPosition: position });
}
