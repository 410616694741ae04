/**
 * What a multiplexer puts in a buffer's payload: one byte of kind, four of sequence number, and a body. The numbers
 * run over the whole link, heartbeats included, so a lost buffer shows at the next one even if it was a transfer's last.
 */
export const FRAME_PREFIX_SIZE = 5;

export const FrameKind = {
  /** A piece of a message or of an end, with more to follow. */
  piece: 0,
  /** The last piece of a message. */
  message: 1,
  /** The sender's last frame of data. Its pieces are empty, or the `pb.Error` that the transfer failed with. */
  end: 2,
  /** Four bytes: how much more the peer may send on this channel. */
  credit: 3,
  /** The channel is given up, in both directions. */
  cancel: 4,
  heartbeat: 5,
} as const;

export interface Frame {
  kind: number;
  body: Uint8Array;
}

export const NO_BYTES: Uint8Array = new Uint8Array(0);

/** The credit that a frame of data uses up. An empty message takes memory too. */
export function costOf(body: Uint8Array): number {
  return body.length + 128;
}
