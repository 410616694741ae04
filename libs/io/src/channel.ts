import { OrreryError, pb } from "@orrery/protocol";
import { costOf, FrameKind, NO_BYTES, type Frame } from "./frame.js";

const CREDIT_SIZE = 4;

/**
 * A two-way connection that carries messages of any size, whole and in order. Get one from {@link Multiplexer.channel}.
 *
 * Iterate over the channel to receive the peer's messages. The loop finishes normally only if the peer ended the
 * channel and nothing was lost; otherwise it throws. Leaving the loop early cancels the channel.
 *
 * @example
 * ```ts
 * await channel.send(request);
 * await channel.end();
 * for await (const message of channel) console.log(message.length);
 * ```
 */
export interface Channel extends AsyncIterable<Uint8Array> {
  /**
   * Queues a message. Do not change its bytes afterwards. The promise stays pending while more than one flow-control
   * window of data is queued.
   *
   * @throws {@link OrreryError} `CLOSED` if this side has ended the channel, `CANCELLED` if either side has cancelled
   *   it, or the error that closed the multiplexer.
   */
  send(message: Uint8Array): Promise<void>;
  /**
   * Ends the sending direction, and resolves when all queued messages have been sent. If you give an `error`, the
   * peer's loop throws it after the last message.
   */
  end(error?: OrreryError): Promise<void>;
  /** Aborts the channel in both directions. Unfinished operations on both sides fail with `CANCELLED`. */
  cancel(): void;
}

/**
 * Implements `Channel`, and adds the methods that its multiplexer calls. Flow control uses credit, which is returned to
 * the peer as the reader consumes messages.
 */
export class CreditChannel implements Channel {
  readonly #window: number;
  readonly #onFrames: () => void;
  #failure: OrreryError | undefined;
  #waiters: (() => void)[] = [];

  readonly #control: Frame[] = [];
  readonly #outgoing: Frame[] = [];
  #outgoingCost = 0;
  #credit: number;
  #ended = false;

  readonly #incoming: Frame[] = [];
  #peerCredit: number;
  #consumed = 0;
  #peerEnded = false;

  constructor(window: number, onFrames: () => void) {
    this.#window = window;
    this.#credit = window;
    this.#peerCredit = window;
    this.#onFrames = onFrames;
  }

  async send(message: Uint8Array): Promise<void> {
    this.#enqueue({ kind: FrameKind.message, body: message });
    while (this.#outgoingCost > this.#window) await this.#change();
  }

  async end(error?: OrreryError): Promise<void> {
    this.#enqueue({ kind: FrameKind.end, body: error ? pb.Error.encode(error.toMessage()).finish() : NO_BYTES });
    this.#ended = true;
    while (this.#outgoingCost > 0) await this.#change();
  }

  cancel(): void {
    if (this.#failure) return;
    this.fail(new OrreryError("CANCELLED", "The transfer was cancelled."));
    this.#control.push({ kind: FrameKind.cancel, body: NO_BYTES });
    this.#onFrames();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array, void> {
    const pieces: Uint8Array[] = [];
    let complete = false;
    try {
      for (;;) {
        const frame = this.#incoming.shift();
        if (!frame) {
          await this.#change();
          continue;
        }
        this.#giveCredit(costOf(frame.body));
        pieces.push(frame.body);
        if (frame.kind === FrameKind.piece) continue;
        const whole = pieces.length === 1 ? frame.body : Buffer.concat(pieces);
        // A suspended generator can keep an array that it has replaced, so this one is emptied instead.
        pieces.length = 0;
        complete = frame.kind === FrameKind.end;
        if (!complete) yield whole;
        else if (whole.length > 0) throw failureIn(whole);
        else return;
      }
    } finally {
      if (!complete) this.cancel();
    }
  }

  /** Returns the next frame to send, or undefined if there is none or the credit is used up. */
  nextFrame(maxBody: number): Frame | undefined {
    if (this.#control.length > 0) return this.#control.shift();
    const [next] = this.#outgoing;
    if (!next || this.#credit <= 0) return undefined;
    let frame = next;
    if (next.body.length > maxBody) {
      frame = { kind: FrameKind.piece, body: next.body.subarray(0, maxBody) };
      next.body = next.body.subarray(maxBody);
      this.#outgoingCost -= maxBody;
    } else {
      this.#outgoing.shift();
      this.#outgoingCost -= costOf(next.body);
    }
    this.#credit -= costOf(frame.body);
    this.#wake();
    return frame;
  }

  /** Handles a received frame. `body` is pooled memory, so it is copied if it must outlive this call. */
  accept(kind: number, body: Buffer): void {
    if (this.#failure) return;
    if (kind === FrameKind.cancel) {
      this.fail(new OrreryError("CANCELLED", "The other side cancelled the transfer."));
    } else if (kind === FrameKind.credit && body.length === CREDIT_SIZE) {
      this.#credit += body.readUInt32BE();
      this.#onFrames();
    } else {
      if (kind > FrameKind.end) throw damaged();
      if (this.#peerCredit <= 0) {
        throw new OrreryError("LIMIT_EXCEEDED", "The other side sent beyond its credit. Give both the same window.");
      }
      this.#peerCredit -= costOf(body);
      this.#incoming.push({ kind, body: Buffer.from(body) });
      this.#peerEnded ||= kind === FrameKind.end;
      this.#wake();
    }
  }

  /** Fails all unfinished operations. A transfer that has arrived completely can still be read. */
  fail(failure: OrreryError): void {
    this.#failure ??= failure;
    this.#outgoing.length = 0;
    if (!this.#peerEnded) this.#incoming.length = 0;
    this.#wake();
  }

  #enqueue(frame: Frame): void {
    if (this.#failure) throw this.#failure;
    if (this.#ended) throw new OrreryError("CLOSED", "The channel has been ended. Send on another.");
    this.#outgoing.push(frame);
    this.#outgoingCost += costOf(frame.body);
    this.#onFrames();
  }

  #giveCredit(cost: number): void {
    this.#consumed += cost;
    if (this.#peerEnded || this.#consumed < this.#window / 4) return;
    const body = Buffer.allocUnsafe(CREDIT_SIZE);
    body.writeUInt32BE(this.#consumed);
    this.#peerCredit += this.#consumed;
    this.#consumed = 0;
    this.#control.push({ kind: FrameKind.credit, body });
    this.#onFrames();
  }

  #change(): Promise<void> {
    if (this.#failure) return Promise.reject(this.#failure);
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  #wake(): void {
    const waiters = this.#waiters;
    this.#waiters = [];
    for (const resolve of waiters) resolve();
  }
}

function failureIn(end: Uint8Array): OrreryError {
  try {
    return OrreryError.fromMessage(pb.Error.decode(end));
  } catch (cause) {
    return damaged(cause);
  }
}

function damaged(cause?: unknown): OrreryError {
  return new OrreryError("UNAVAILABLE", "A buffer was damaged on the way. Repeat the transfer.", { cause });
}
