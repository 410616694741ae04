/**
 * Runs many channels over one connection. Channels take turns, one buffer each, so a short transfer does not wait
 * behind a long one. Each channel has its own credit, so a channel whose reader has stalled holds one window of memory
 * and does not block the others.
 */
import { OrreryError } from "@orrery/protocol";
import type { BufferProvider } from "./buffer-provider.js";
import { BufferReader } from "./buffer-reader.js";
import { BufferWriter } from "./buffer-writer.js";
import { CreditChannel, type Channel } from "./channel.js";
import { FRAME_PREFIX_SIZE, FrameKind, NO_BYTES, type Frame } from "./frame.js";
import { MAX_HEADER_VALUE, type PooledBuffer } from "./pooled-buffer.js";
import { requireInteger } from "./require-integer.js";

/** The options of a {@link Multiplexer}. */
export interface MultiplexerOptions {
  /** The pool from which buffers are taken. Its capacity must be at least 16 bytes. */
  provider: BufferProvider;
  /** Sends bytes over the connection. If it returns a promise, nothing more is sent until that promise resolves. */
  send: (bytes: Uint8Array) => Promise<void> | undefined;
  /** Called once, when the connection has failed or the multiplexer has been closed. */
  onClose?: (reason: OrreryError) => void;
  /**
   * The number of bytes that a channel may send ahead of its reader. Both sides must use the same value. The default is
   * 1 MiB.
   */
  window?: number;
  /** The largest number of bytes in one call of `send`. The default is 256 KiB. */
  batchSize?: number;
  /** The time between heartbeats, in milliseconds. The default is 1,000. */
  heartbeatMs?: number;
  /**
   * The number of heartbeat intervals without a byte from the peer after which the connection counts as lost. The
   * default is 5.
   */
  silentHeartbeats?: number;
}

const DEFAULTS = { window: 1024 * 1024, batchSize: 256 * 1024, heartbeatMs: 1000, silentHeartbeats: 5 };
const MIN_CAPACITY = 16;
/** Even a tiny message takes a whole buffer. This limit keeps a batch of such messages from outgrowing the pool. */
const MAX_BUFFERS_IN_BATCH = 64;

/**
 * Runs many flow-controlled {@link Channel}s over one connection. The connection can be anything that carries bytes in
 * order, in pieces of any size, such as a socket or the messages of a broker. If it loses bytes or goes silent, every
 * unfinished transfer fails.
 *
 * @example
 * ```ts
 * const multiplexer = new Multiplexer({ provider: new BufferProvider(), send: (bytes) => void socket.write(bytes) });
 * socket.on("data", (bytes) => multiplexer.receive(bytes));
 * socket.on("close", () => multiplexer.close());
 * await multiplexer.channel(1).send(message);
 * ```
 */
export class Multiplexer {
  readonly #options: MultiplexerOptions & typeof DEFAULTS;
  readonly #reader: BufferReader;
  readonly #writer = new BufferWriter();
  readonly #prefix = Buffer.allocUnsafe(FRAME_PREFIX_SIZE);
  readonly #channels = new Map<number, CreditChannel>();
  /** The channels that may have a frame to send, in the order of their turns. */
  readonly #turns = new Map<number, CreditChannel>();
  readonly #timer: NodeJS.Timeout;
  #sent = 0;
  #received = 0;
  #silence = 0;
  #flushing = false;
  #closed: OrreryError | undefined;

  /**
   * Creates a multiplexer and starts its heartbeat timer, which runs until {@link close} is called.
   *
   * @throws {@link OrreryError} `INVALID_ARGUMENT` if the window, the batch size or the provider's capacity is out of
   *   range.
   */
  constructor(options: MultiplexerOptions) {
    this.#options = { ...DEFAULTS, ...options };
    requireInteger("The capacity of a link's buffers", options.provider.capacity, MIN_CAPACITY);
    requireInteger("A window", this.#options.window, 1, 2 ** 30);
    requireInteger("A batch size", this.#options.batchSize, 1);
    this.#reader = new BufferReader(options.provider);
    this.#timer = setInterval(() => {
      // Counting beats instead of time keeps a pause of this process from being blamed on the peer.
      if (++this.#silence <= this.#options.silentHeartbeats) this.heartbeat();
      else this.close(new OrreryError("UNAVAILABLE", "The other side has gone silent. Repeat the transfer."));
    }, this.#options.heartbeatMs);
  }

  /**
   * Returns the channel with this id, and opens it if necessary. The two sides must agree on the ids, and can use each
   * id only once on a connection.
   *
   * @throws {@link OrreryError} `INVALID_ARGUMENT` if the id is not a whole number from 0 to 65,535.
   */
  channel(id: number): Channel {
    requireInteger("A channel id", id, 0, MAX_HEADER_VALUE);
    return this.#channel(id);
  }

  /** Processes the next bytes that arrived on the connection. Damaged or missing data closes the multiplexer. */
  receive(bytes: Uint8Array): void {
    if (this.#closed) return;
    this.#silence = 0;
    try {
      for (const buffer of this.#reader.read(bytes)) {
        try {
          this.#dispatch(buffer);
        } finally {
          buffer.release();
        }
      }
    } catch (thrown) {
      this.close(OrreryError.from(thrown));
    }
  }

  /** Tells the peer right away that this side is alive. A heartbeat is also sent automatically every `heartbeatMs`. */
  heartbeat(): void {
    if (this.#closed) return;
    if (this.#writer.pending === 0) this.#write(0, { kind: FrameKind.heartbeat, body: NO_BYTES });
    this.#flushSoon();
  }

  /** Stops the multiplexer, and fails every unfinished transfer with `reason`. It does not close the connection. */
  close(reason = new OrreryError("CLOSED", "The link has been closed.")): void {
    if (this.#closed) return;
    this.#closed = reason;
    clearInterval(this.#timer);
    this.#reader.discard();
    this.#writer.take();
    for (const channel of this.#channels.values()) channel.fail(reason);
    this.#options.onClose?.(reason);
  }

  #channel(id: number): CreditChannel {
    const known = this.#channels.get(id);
    if (known) return known;
    const channel = new CreditChannel(this.#options.window, () => {
      this.#turns.set(id, channel);
      this.#flushSoon();
    });
    if (this.#closed) channel.fail(this.#closed);
    this.#channels.set(id, channel);
    return channel;
  }

  #dispatch({ channel, payload }: PooledBuffer): void {
    if (payload.length < FRAME_PREFIX_SIZE || payload.readUInt32BE(1) !== this.#received++ >>> 0) {
      throw new OrreryError("UNAVAILABLE", "A buffer was lost on the way. Repeat the transfer.");
    }
    const kind = payload.readUInt8(0);
    if (kind !== FrameKind.heartbeat) this.#channel(channel).accept(kind, payload.subarray(FRAME_PREFIX_SIZE));
  }

  #write(channel: number, { kind, body }: Frame): void {
    this.#prefix.writeUInt8(kind, 0);
    this.#prefix.writeUInt32BE(this.#sent++ >>> 0, 1);
    this.#writer.write(this.#options.provider.provide(channel).put(this.#prefix).put(body));
  }

  /** Flushes at the end of this turn of the event loop, so that everything sent during the turn shares a batch. */
  #flushSoon(): void {
    if (this.#flushing) return;
    this.#flushing = true;
    setImmediate(() => void this.#flush());
  }

  async #flush(): Promise<void> {
    if (this.#closed) return;
    const { provider, batchSize, send } = this.#options;
    for (const [id, channel] of this.#turns) {
      if (this.#writer.pending >= batchSize || this.#writer.buffers >= MAX_BUFFERS_IN_BATCH) break;
      this.#turns.delete(id);
      const frame = channel.nextFrame(provider.capacity - FRAME_PREFIX_SIZE);
      if (!frame) continue;
      this.#write(id, frame);
      this.#turns.set(id, channel);
    }
    try {
      // Unless `send` makes this loop wait, all bytes are sent before a channel's `end` resolves.
      while (this.#writer.pending > 0) {
        const sending = send(this.#writer.take(batchSize));
        if (sending) await sending;
      }
    } catch (cause) {
      this.close(new OrreryError("UNAVAILABLE", `The link failed: ${OrreryError.from(cause).message}`, { cause }));
    }
    this.#flushing = false;
    if (this.#turns.size > 0) this.#flushSoon();
  }
}
