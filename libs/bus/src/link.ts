/**
 * How a call travels. The request is one NATS message whose reply subject is the caller's address, and what comes
 * back to that address is one of three things:
 *
 * - A bare message is the whole answer. This is the hot path: one hop each way.
 * - A message with a reply subject holds buffers of a link, and the reply subject is the handler's address. The
 *   handler opens a link for a stream, a large answer, an error, or work that takes a while. Its first buffers
 *   already carry data, so a link costs no round trip. Only a request that is too large for a message waits for one:
 *   it is announced by a header, and then sent over the link.
 * - A message with headers says that the other side is gone. It comes from the peer, or from NATS itself when nobody
 *   listens at an address. So the next heartbeat finds out a dead process.
 *
 * A call has no deadline: it lives as long as its handler shows signs of life. A frozen one is found out by its silence.
 */
import { Multiplexer, type Channel } from "@orrery/io";
import { OrreryError } from "@orrery/protocol";
import type { Connection } from "./connection.js";

export const HEARTBEAT_MS = 1000;
/** For how many heartbeats silence is borne. */
export const PATIENCE = {
  /** As long as a lease lasts, after which another replica can answer. */
  short: 3,
  /** Where giving up gains nothing, or where the peer may be busy with a huge request that is costly to repeat. */
  long: 30,
} as const;
const BATCH_SIZE = 512 * 1024;

/** Why a link is closed after its call. It is made once, because a stack trace costs more than a small call. */
export const FINISHED = new OrreryError("CANCELLED", "The call is over.");

export interface Link {
  multiplexer: Multiplexer;
  /** The request, if it is large, travels one way, and the answers the other. */
  channel: Channel;
}

export function openLink(
  connection: Connection,
  address: string,
  peer: string,
  silentHeartbeats: number,
  onClose: (reason: OrreryError) => void,
): Link {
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

/** The message of a transfer that has exactly one. */
export async function onlyMessage(messages: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const all: Uint8Array[] = [];
  for await (const message of messages) all.push(message);
  const [only] = all;
  if (only && all.length === 1) return only;
  throw new OrreryError("INTERNAL", `${all.length} messages came where one was due. Request the subject as a stream.`);
}
