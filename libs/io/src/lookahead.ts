import { OrreryError } from "@orrery/protocol";
import type { Feed } from "./feed.js";

/** Buffers the bytes around a reader's position: those fetched but not yet read, and those read since the mark. */
export class Lookahead {
  readonly #feed: Feed;
  #ahead: Uint8Array[] = [];
  #mark: { behind: Uint8Array[]; room: number } | undefined;
  /** The fetch in progress. It stays set after the end or a failure, so that every later read gets the same result. */
  #fetching: Promise<boolean> | undefined;
  #closed = false;

  constructor(feed: Feed) {
    this.#feed = feed;
  }

  async take(maxLength: number): Promise<Uint8Array | undefined> {
    for (;;) {
      this.#requireOpen();
      const [chunk] = this.#ahead;
      if (chunk) return this.#consume(chunk, maxLength);
      this.#fetching ??= this.#fetch();
      const more = await this.#fetching.finally(() => {
        // Closing interrupts the source. The reader must get CLOSED, not an apparent end or the source's error.
        this.#requireOpen();
      });
      if (!more) return undefined;
    }
  }

  available(): number {
    this.#requireOpen();
    return this.#ahead.reduce((sum, chunk) => sum + chunk.length, this.#feed.available());
  }

  mark(limit: number): void {
    this.#requireOpen();
    this.#mark = { behind: [], room: limit };
  }

  reset(): void {
    this.#requireOpen();
    if (!this.#mark) {
      throw new OrreryError(
        "FAILED_PRECONDITION",
        "The stream has no mark, or was read beyond the mark's limit. Mark it first, with a limit that is large enough.",
      );
    }
    const { behind, room } = this.#mark;
    this.#ahead = behind.concat(this.#ahead);
    this.mark(behind.reduce((sum, chunk) => sum + chunk.length, room));
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    this.#ahead = [];
    this.#mark = undefined;
    await this.#feed.close();
  }

  #consume(chunk: Uint8Array, maxLength: number): Uint8Array {
    const taken = chunk.subarray(0, maxLength);
    if (taken.length < chunk.length) this.#ahead[0] = chunk.subarray(taken.length);
    else this.#ahead.shift();
    if (this.#mark) {
      this.#mark.behind.push(taken);
      this.#mark.room -= taken.length;
      if (this.#mark.room < 0) this.#mark = undefined;
    }
    return taken;
  }

  async #fetch(): Promise<boolean> {
    const chunk = await this.#feed.next();
    if (!chunk) return false;
    if (chunk.length > 0) this.#ahead.push(chunk);
    this.#fetching = undefined;
    return true;
  }

  #requireOpen(): void {
    if (this.#closed) throw new OrreryError("CLOSED", "The input stream has been closed. Open another.");
  }
}
