/** The parts of the log fit NATS's default max_payload. For a server with a lower limit, this cuts them into slices. */
import { MAX_PART_BYTES, withIncarnation } from "@orrery/model";
import { pb } from "@orrery/protocol";

/** The bytes that a message needs around a slice, for the incarnation, the position and the part numbers. */
const SHELL_BYTES = 128;

/**
 * Returns the messages that carry one stored part. Every part of an event is cut into the same number of slices, so the
 * slices can be numbered without reading the rest of the event.
 */
export function fitPart(stored: Uint8Array, incarnation: string, maxBytes: number): Uint8Array[] {
  const room = maxBytes - SHELL_BYTES;
  if (room >= MAX_PART_BYTES) return [withIncarnation(stored, incarnation)];
  const { position, part, lastPart, body } = pb.Event.decode(stored);
  if (lastPart === 0 && stored.length <= room) return [withIncarnation(stored, incarnation)];

  const count = Math.ceil((lastPart === 0 ? stored.length : MAX_PART_BYTES) / room);
  // Slices cannot nest, so a part that is itself a slice is cut into smaller ones.
  const { data, last } = body?.$case === "slice" ? body.value : { data: stored, last: true };
  const size = Math.ceil(data.length / count);
  return Array.from({ length: count }, (_, index) => {
    const value = { data: data.subarray(index * size, (index + 1) * size), last: last && index === count - 1 };
    const numbers = { position, part: part * count + index, lastPart: (lastPart + 1) * count - 1 };
    return pb.Event.encode({ ...pb.Event.fromPartial(numbers), incarnation, body: { $case: "slice", value } }).finish();
  });
}
