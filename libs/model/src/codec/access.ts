import { pb } from "@orrery/protocol";
import type { WireWriter } from "./wire-writer.js";

export interface Limited {
  /** The caller's access to the object. It is set only if a secured repository restricts that access. */
  readonly access?: "NONE" | "READ";
}

export function writeAccess(writer: WireWriter, tag: number, access: Limited["access"]): void {
  if (access) writer.uint32(tag).uint32(pb.Access[access]);
}

/**
 * Adds `access` only if it is restricted. The object is changed in place, because in V8 copying it with a spread costs
 * several times as much as decoding it.
 */
export function withAccess<T extends object>(decoded: T & { access?: Limited["access"] }, number: number): T & Limited {
  if (number === pb.Access.NONE) decoded.access = "NONE";
  else if (number === pb.Access.READ) decoded.access = "READ";
  return decoded;
}
