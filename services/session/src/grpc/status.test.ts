import { status } from "@grpc/grpc-js";
import { metadataKeys, OrreryError, pb } from "@orrery/protocol";
import { expect, it } from "vitest";
import { statusOf } from "./status.js";

it("keeps a huge error within the 4 KB of trailers that every client and proxy takes", () => {
  const problems = Array.from({ length: 5000 }, (_, i) => ({ message: "é".repeat(200), object: `o${i}` }));
  const { code, details, metadata } = statusOf(OrreryError.listing("CONFLICT", "It conflicts:", problems));
  const trailer = metadata.get(metadataKeys.error)[0] as Buffer;
  expect(code).toBe(status.ABORTED);
  expect(encodeURI(details).length + trailer.toString("base64").length).toBeLessThan(3600);
  expect(details).toMatch(/^It conflicts:.*….*and 4990 more$/s);
  expect(pb.Error.decode(trailer).message).toMatch(/^It conflicts:.*….*and 4990 more$/s);
  expect(pb.Error.decode(trailer).problems[0]?.object).toBe("o0");
});

it("cuts a long message between characters", () => {
  const { details } = statusOf(new OrreryError("NOT_FOUND", `a${"🚢".repeat(2000)}\ud83d`));
  expect(details).toMatch(/^a🚢+…🚢+\ufffd$/u);
});

it("blames the caller, not the server, for a damaged backup", () => {
  expect(statusOf(new OrreryError("INVALID_FILE", "This is not a backup.")).code).toBe(status.INVALID_ARGUMENT);
});
