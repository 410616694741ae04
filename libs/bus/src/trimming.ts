/**
 * Streams are kept within their size by purging their oldest messages, not by JetStream's `max_bytes`. That would
 * reserve the whole size for every repository, idle ones too. Nor can it be raised as a stream fills: a node that
 * catches up may apply the old limit to new messages.
 */
import type { StreamAPI } from "nats";

/** The share of a stream's messages that one purge drops. Their sizes are not known, so the result is measured. */
const STEP = 1 / 8;

/** Drops old messages until the stream has at most `maxBytes`, and returns its size. The last message always stays. */
export async function trim(streams: StreamAPI, name: string, maxBytes: number): Promise<number> {
  for (;;) {
    const { bytes, first_seq: first, last_seq: last } = (await streams.info(name)).state;
    if (bytes <= maxBytes || first >= last) return bytes;
    const { purged } = await streams.purge(name, { seq: first + Math.ceil((last - first) * STEP) });
    if (purged === 0) return bytes;
  }
}
