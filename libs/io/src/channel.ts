import { OrreryError, pb } from "@orrery/protocol";
import { costOf, FrameKind, NO_BYTES, type Frame } from "./frame.js";

const CREDIT_SIZE = 4;

/**
 * Carries messages of any size, whole and in order, in both directions. Iterating gives the peer's messages, and
 * finishes only if the peer ended the channel and nothing was lost. Leaving the loop early cancels the channel.
 */
export interface Channel extends AsyncIterable<Uint8Array> {
  /** Queues a message, which must not be changed afterwards. Waits while more than a window's worth is queued. */
  send(message: Uint8Array): Promise<void>;
  /** Ends this direction and waits until all is sent. The peer's loop throws `error` after the last message. */
  end(error?: OrreryError): Promise<void>;
  /** Gives the channel up, on both sides. */
  cancel(): void;
}

/** A channel with the side that its multiplexer sees. Credit goes back to the peer as the reader consumes. */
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
    this.#window = this.#credit = this.#peerCredit = window;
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
    let pieces: Uint8Array[] = [];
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
        pieces = [];
        complete = frame.kind === FrameKind.end;
        if (!complete) yield whole;
        else if (whole.length > 0) throw failureIn(whole);
        else return;
      }
    } finally {
      if (!complete) this.cancel();
    }
  }

  /** The next frame for the link, if there is one and credit for it. */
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

  /** Takes a frame from the link. Its body is only lent. */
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

  /** Fails whatever is unfinished. A transfer that has arrived whole can still be read. */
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
