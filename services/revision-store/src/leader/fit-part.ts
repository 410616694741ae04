/** The log's parts fit NATS's default max_payload. For a server with a lower one, they are cut into slices. */
import { MAX_PART_BYTES, withIncarnation } from "@orrery/model";
import { pb } from "@orrery/protocol";

/** Room in a message for the incarnation, and for the position and the numbers around a slice. */
const SHELL_BYTES = 128;

/**
 * The messages that carry one stored part. Every part of an event is cut into the same number of slices, so each slice
 * knows its number and the last one's without the rest of the event being read.
 */
export function fitPart(stored: Uint8Array, incarnation: string, maxBytes: number): Uint8Array[] {
  const room = maxBytes - SHELL_BYTES;
  if (room >= MAX_PART_BYTES) return [withIncarnation(stored, incarnation)];
  const { position, part, lastPart, body } = pb.Event.decode(stored);
  if (lastPart === 0 && stored.length <= room) return [withIncarnation(stored, incarnation)];

  const count = Math.ceil((lastPart === 0 ? stored.length : MAX_PART_BYTES) / room);
  // Slices do not nest, so one that is stored is cut into smaller ones.
  const { data, last } = body?.$case === "slice" ? body.value : { data: stored, last: true };
  const size = Math.ceil(data.length / count);
  return Array.from({ length: count }, (_, index) => {
    const value = { data: data.subarray(index * size, (index + 1) * size), last: last && index === count - 1 };
    const numbers = { position, part: part * count + index, lastPart: (lastPart + 1) * count - 1 };
    return pb.Event.encode({ ...pb.Event.fromPartial(numbers), incarnation, body: { $case: "slice", value } }).finish();
  });
}
