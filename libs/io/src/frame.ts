/**
 * A frame is what a multiplexer puts in a buffer's payload: a one-byte kind, a four-byte sequence number, and a body.
 * The sequence numbers count all frames of the connection, heartbeats included. A lost buffer is therefore detected at
 * the next one, even if it was the last buffer of a transfer.
 */
export const FRAME_PREFIX_SIZE = 5;

export const FrameKind = {
  /** A piece of a message or of an `end` frame, with more pieces to follow. */
  piece: 0,
  /** The last piece of a message. */
  message: 1,
  /** The sender's last data frame. Its content is empty, or is the `pb.Error` with which the transfer failed. */
  end: 2,
  /** A four-byte count of how much more the peer may send on this channel. */
  credit: 3,
  /** Aborts the channel in both directions. */
  cancel: 4,
  heartbeat: 5,
} as const;

export interface Frame {
  kind: number;
  body: Uint8Array;
}

export const NO_BYTES: Uint8Array = new Uint8Array(0);

/**
 * Returns the credit that a data frame uses up. There is a fixed overhead, because an empty message takes memory too.
 */
export function costOf(body: Uint8Array): number {
  return body.length + 128;
}
