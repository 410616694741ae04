import { OrreryError, pb } from "@orrery/protocol";
import type { LockType } from "../../events/lock-events.js";

/** One owner's lock of one type on one object. */
export interface LockInfo {
  /** The object's id. */
  readonly id: string;
  readonly type: LockType;
  /** How many releases free it. */
  readonly count: number;
  readonly user: string;
  readonly since: Date;
  /** Null: it ends with its view. */
  readonly area: string | null;
  /** Whether it belongs to the view that asked. */
  readonly mine: boolean;
}

export interface LockState {
  readonly id: string;
  readonly readers: readonly LockInfo[];
  readonly writer: LockInfo | null;
  readonly option: LockInfo | null;
}

export interface LockWaiter {
  /** The first hundred of those that it asked for. */
  readonly ids: readonly string[];
  readonly type: LockType;
  readonly user: string;
  readonly since: Date;
}

/** Another view's first acquisition or last release. */
export interface LockNotice {
  readonly kind: "locked" | "unlocked";
  readonly ids: readonly string[];
  readonly type: LockType;
  /** The holder. */
  readonly user: string;
  readonly position: number;
  readonly time: Date;
}

export interface LostLocks {
  /** Expired: the session's lease ran out. Taken: after that, another view opened the area. */
  readonly reason: "expired" | "broken" | "taken";
  readonly ids: readonly string[];
  /** Who broke or took them. */
  readonly user: string | null;
}

export function wireType(type: LockType): pb.LockType {
  if (type === "read") return pb.LockType.READ;
  if (type === "write") return pb.LockType.WRITE;
  if (type === "option") return pb.LockType.OPTION;
  throw new OrreryError("INVALID_ARGUMENT", `${JSON.stringify(type)} is no lock type. Use read, write or option.`);
}

export function checkedTimeout(ms: number): number {
  if (ms >= 0) return ms;
  throw new OrreryError("INVALID_ARGUMENT", `A timeout cannot be ${ms} ms. Give 0 or more, or Infinity.`);
}

export function stateOf(id: string, locks: readonly LockInfo[]): LockState {
  const only = (wanted: LockType): LockInfo | null => locks.find(({ type }) => type === wanted) ?? null;
  return { id, readers: locks.filter(({ type }) => type === "read"), writer: only("write"), option: only("option") };
}
