import { pb } from "@orrery/protocol";

const { READ, WRITE, OPTION } = pb.LockType;

export const LOCK_TYPES: readonly pb.LockType[] = [READ, WRITE, OPTION];

export type LockTypeName = "read" | "write" | "option";

/** Whether locks of these two types conflict when different owners want them on one object. */
export function exclude(a: pb.LockType, b: pb.LockType): boolean {
  return a === WRITE || b === WRITE || (a === OPTION && b === OPTION);
}

export function typeName(type: pb.LockType): LockTypeName {
  if (type === READ) return "read";
  return type === WRITE ? "write" : "option";
}
