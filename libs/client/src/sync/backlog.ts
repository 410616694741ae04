import type { pb } from "@orrery/protocol";

const MAX_HELD_BYTES = 1024 * 1024;
const BYTES_PER_EVENT = 256;

/** The events that a view has yet to apply. A paused view keeps only so many, and reads the rest from the log again. */
export class Backlog {
  /** The events up to here are not kept. */
  dropped = 0;
  private events: pb.Event[] = [];
  private heldBytes = 0;

  constructor(
    /** The position of the last event heard of. */
    public latest: number,
  ) {}

  /** For an event that is about to be applied. */
  push(event: pb.Event): void {
    this.events.push(event);
    this.latest = event.position;
  }

  /** For an event that may have to wait for long. */
  hold(event: pb.Event): void {
    this.push(event);
    this.heldBytes += BYTES_PER_EVENT;
    if (event.body?.$case === "commit") for (const { length } of event.body.value.changes) this.heldBytes += length;
    if (this.heldBytes > MAX_HELD_BYTES) this.dropUpTo(event.position);
  }

  dropUpTo(position: number): void {
    this.events = [];
    this.heldBytes = 0;
    this.dropped = this.latest = position;
  }

  /** The first event after a position. Those up to it are let go. */
  after(position: number): pb.Event | undefined {
    while (this.events[0] && this.events[0].position <= position) this.events.shift();
    if (this.events.length === 0) this.heldBytes = 0;
    return this.events[0];
  }
}
