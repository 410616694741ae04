import type { pb } from "@orrery/protocol";

const MAX_HELD_BYTES = 1024 * 1024;
const BYTES_PER_EVENT = 256;

/**
 * The events that a view has not applied yet. A paused view buffers a limited number of bytes, and reads the rest from
 * the log again when it continues.
 */
export class Backlog {
  /** The position up to which events have been dropped, and must be read from the log. */
  dropped = 0;
  private events: pb.Event[] = [];
  private heldBytes = 0;

  constructor(
    /** The position of the newest event that the view has received. */
    public latest: number,
  ) {}

  /** Adds an event that is about to be applied. */
  push(event: pb.Event): void {
    this.events.push(event);
    this.latest = event.position;
  }

  /** Adds an event that may have to wait for a long time. If the buffer is then too large, all of it is dropped. */
  hold(event: pb.Event): void {
    this.push(event);
    this.heldBytes += BYTES_PER_EVENT;
    if (event.body?.$case === "commit") for (const { length } of event.body.value.changes) this.heldBytes += length;
    if (this.heldBytes > MAX_HELD_BYTES) this.dropUpTo(event.position);
  }

  dropUpTo(position: number): void {
    this.events = [];
    this.heldBytes = 0;
    this.dropped = position;
    this.latest = position;
  }

  /** Returns the first event after a position, and discards the events up to that position. */
  after(position: number): pb.Event | undefined {
    while (this.events[0] && this.events[0].position <= position) this.events.shift();
    if (this.events.length === 0) this.heldBytes = 0;
    return this.events[0];
  }
}
