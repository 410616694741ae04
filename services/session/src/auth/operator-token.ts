import { createHash, timingSafeEqual } from "node:crypto";
import type { Metadata } from "@grpc/grpc-js";
import { OrreryError } from "@orrery/protocol";
import { bearerOf } from "./gate.js";

export function checkOperator(metadata: Metadata, token: string): void {
  const given = bearerOf(metadata);
  // The digests have equal length, so the comparison's duration reveals nothing about the token's length.
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  if (given !== undefined && timingSafeEqual(digest(given), digest(token))) return;
  throw new OrreryError(
    "UNAUTHENTICATED",
    `The operator token is ${given === undefined ? "missing" : "wrong"}. Set ORRERY_OPERATOR_TOKEN to the server's, ` +
      `which "orrery up" writes to the file operator-token in its data folder.`,
  );
}
