import { pb } from "@orrery/protocol";

const { READ, WRITE, OPTION } = pb.LockType;

export const LOCK_TYPES: readonly pb.LockType[] = [READ, WRITE, OPTION];

export type LockTypeName = "read" | "write" | "option";

/** Whether two different owners cannot have locks of these types on one object. */
export function exclude(a: pb.LockType, b: pb.LockType): boolean {
  return a === WRITE || b === WRITE || (a === OPTION && b === OPTION);
}

export function typeName(type: pb.LockType): LockTypeName {
  return type === READ ? "read" : type === WRITE ? "write" : "option";
}
