import { pb } from "@orrery/protocol";
import type { WireWriter } from "./wire-writer.js";

export interface Limited {
  /** Set where a secured repository limits the caller. */
  readonly access?: "NONE" | "READ";
}

export function writeAccess(writer: WireWriter, tag: number, access: Limited["access"]): void {
  if (access) writer.uint32(tag).uint32(pb.Access[access]);
}

/** Adds the property only where there is a limit, and in place: a spread costs several times the decoding. */
export function withAccess<T extends object>(decoded: T & { access?: Limited["access"] }, number: number): T & Limited {
  if (number === pb.Access.NONE) decoded.access = "NONE";
  else if (number === pb.Access.READ) decoded.access = "READ";
  return decoded;
}
