/**
 * How many bytes each event stream may keep. JetStream reserves a stream's whole limit, so a limit starts small and is
 * doubled as the stream fills, up to the configured maximum: idle repositories then take no room from busy ones. When
 * the store has no more room, streams drop their oldest messages instead of refusing new ones.
 */
import type { StreamInfo } from "nats";
import type { Connection } from "./connection.js";
import { lacksSpace, managerOf } from "./jetstream.js";

/** Room for the largest part of an event, with some to spare. */
export const MIN_STREAM_BYTES = 1024 * 1024;
/** After the store was found full, no stream grows for this long. */
const FULL_MS = 60_000;

export class StreamSpace {
  readonly #connection: Connection;
  readonly #subjects: string;
  #fullAt = -Infinity;

  /** `subjects` matches the subjects of all streams that may be cut down. */
  constructor(connection: Connection, subjects: string) {
    this.#connection = connection;
    this.#subjects = subjects;
  }

  /** Whether a stream that is about to hold `bytes` should get a higher limit first. */
  shouldGrow(bytes: number, limit: number, maxBytes: number): boolean {
    return bytes > limit * 0.75 && limit < maxBytes && performance.now() - this.#fullAt > FULL_MS;
  }

  /** Sets a limit that leaves room beyond `bytes`, or the highest above `least` that the store allows. Returns it. */
  async fit(name: string, bytes: number, least: number, maxBytes: number): Promise<number> {
    const { streams } = await managerOf(this.#connection);
    const roomy = Math.max(MIN_STREAM_BYTES, 2 ** Math.ceil(Math.log2(2 * bytes)));
    for (let limit = Math.min(roomy, maxBytes); limit > least && limit >= MIN_STREAM_BYTES; limit = half(limit)) {
      try {
        await streams.update(name, { max_bytes: limit });
        return limit;
      } catch (thrown) {
        if (!lacksSpace(thrown)) throw thrown;
        this.#fullAt = performance.now();
      }
    }
    return least;
  }

  /** Halves the largest stream, whichever repository's it is. Its writer does not notice, as its last message stays. */
  async makeRoom(): Promise<void> {
    this.#fullAt = performance.now();
    const { streams } = await managerOf(this.#connection);
    let largest: StreamInfo | undefined;
    for await (const info of streams.list(this.#subjects)) {
      const isOurs = info.config.description?.startsWith(DESCRIPTION);
      if (isOurs && sizeOf(info) > (largest ? sizeOf(largest) : MIN_STREAM_BYTES)) largest = info;
    }
    if (!largest) return;
    await streams.update(largest.config.name, { max_bytes: Math.max(MIN_STREAM_BYTES, half(sizeOf(largest))) });
  }
}

/** What the description of every event stream starts with. Metadata would be the place, but needs NATS 2.10. */
export const DESCRIPTION = "Orrery events of incarnation ";

function sizeOf({ config, state }: StreamInfo): number {
  return Math.max(config.max_bytes, state.bytes);
}

function half(bytes: number): number {
  return Math.floor(bytes / 2);
}
