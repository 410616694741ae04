/**
 * This is how a call travels. The request is one NATS message whose reply subject is the caller's address, and what
 * comes back to that address is one of three things:
 *
 * - A bare message is the whole answer. This is the hot path: one hop each way.
 * - A message with a reply subject holds buffers of a call channel, and the reply subject is the handler's address. The
 *   handler opens a channel for a stream, a large answer, an error, or work that takes a while. Its first buffers
 *   already carry data, so a channel costs no round trip. Only a request that is too large for a message waits for one:
 *   it is announced by a header, and then sent over the channel.
 * - A message with headers says that the other side is gone. It comes from the peer, or from NATS itself when nobody
 *   listens at an address. The next heartbeat therefore detects a dead process.
 *
 * A call has no deadline. It lasts as long as its handler sends heartbeats, and fails when those stop.
 */
import { Multiplexer, type Channel } from "@orrery/io";
import { OrreryError } from "@orrery/protocol";
import type { Connection } from "./connection.js";

export const HEARTBEAT_MS = 1000;
/** The number of heartbeats that a peer may miss before its call fails. */
export const SILENT_HEARTBEATS = {
  /** This equals the length of a lease, after which another replica can answer. */
  usual: 3,
  /**
   * This is used where giving up gains nothing, or where the peer may be busy with a huge request that is costly to
   * repeat.
   */
  long: 30,
} as const;
const BATCH_SIZE = 512 * 1024;

/**
 * The reason with which a channel is closed after its call. It is created once, because a stack trace costs more than a
 * small call.
 */
export const FINISHED = new OrreryError("CANCELLED", "The call is over.");

export interface CallChannel {
  multiplexer: Multiplexer;
  /** A large request travels one way on this channel, and the answers travel the other way. */
  channel: Channel;
}

export function openCallChannel(
  connection: Connection,
  address: string,
  peer: string,
  silentHeartbeats: number,
  onClose: (reason: OrreryError) => void,
): CallChannel {
  const multiplexer = new Multiplexer({
    provider: connection.buffers,
    batchSize: Math.min(BATCH_SIZE, connection.maxPayload),
    heartbeatMs: HEARTBEAT_MS,
    silentHeartbeats,
    onClose,
    send: (bytes) => {
      connection.publish(peer, bytes, { reply: address });
      return undefined;
    },
  });
  return { multiplexer, channel: multiplexer.channel(0) };
}

/** Returns the message of a transfer that must have exactly one. */
export async function onlyMessage(messages: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const all: Uint8Array[] = [];
  for await (const message of messages) all.push(message);
  const [only] = all;
  if (only && all.length === 1) return only;
  throw new OrreryError("INTERNAL", `${all.length} messages came where one was due. Request the subject as a stream.`);
}
