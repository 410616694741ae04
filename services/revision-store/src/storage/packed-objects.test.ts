import { pb } from "@orrery/protocol";
import fc from "fast-check";
import { expect, test } from "vitest";
import { pack, unpack } from "./packed-objects.js";

function encoded(id: string, rest: Uint8Array): Buffer {
  return Buffer.concat([pb.Revision.encode(pb.Revision.fromPartial({ id })).finish(), rest]);
}

test("any bytes are unpacked as they were packed", () => {
  const ids = fc.stringMatching(/^[ab]{1,64}$/);
  const bytes = fc.array(fc.constantFrom(0, 3, 0x61, 0x62, 0xfe), { size: "medium" });
  fc.assert(
    fc.property(ids, bytes, (id, rest) => {
      const whole = encoded(id, Uint8Array.from(rest));
      expect(Buffer.from(unpack(pack(whole, id), id))).toEqual(whole);
    }),
    { numRuns: 1000 },
  );
});

test("the object's id takes no room, and that of a neighbour takes little", () => {
  expect(pack(encoded("0123456789ab0001", Buffer.from("0123456789ab0002")), "0123456789ab0001")).toHaveLength(3);
});
