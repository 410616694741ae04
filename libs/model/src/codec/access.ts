import { pb } from "@orrery/protocol";
import type { WireWriter } from "./wire-writer.js";

export interface Limited {
  /** Set where a secured repository limits the caller. */
  readonly access?: "NONE" | "READ";
}

export function writeAccess(writer: WireWriter, tag: number, access: Limited["access"]): void {
  if (access) writer.uint32(tag).uint32(pb.Access[access]);
}

/** Adds the property only where there is a limit, so that all other objects keep one shape. */
export function withAccess<T extends object>(decoded: T, number: number): T & Limited {
  if (number === pb.Access.NONE) return { ...decoded, access: "NONE" };
  return number === pb.Access.READ ? { ...decoded, access: "READ" } : decoded;
}
