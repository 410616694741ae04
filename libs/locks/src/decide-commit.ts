import { OrreryError, type pb } from "@orrery/protocol";
import { actOn } from "./access.js";
import { problemOf } from "./claim.js";
import { Counts } from "./counts.js";
import { LOCK_TYPES } from "./lock-types.js";
import { checkedOwner, type Actor } from "./owners.js";
import type { Holder, Lock, LockTable } from "./table.js";

export interface Touch {
  readonly id: string;
  readonly kind: "create" | "update" | "delete";
}

export interface CommitOfLocks {
  readonly branch: number;
  readonly touched: readonly Touch[];
  readonly terms: Omit<pb.LockTerms, "exempt" | "exemptTrees"> | undefined;
  /** The objects whose locks are kept if `terms.release` is set, and released if it is not. */
  readonly exempt: ReadonlySet<string>;
}

/**
 * Throws if a lock forbids the commit. Otherwise it returns the changes to the author's own locks. The cost is
 * proportional to the commit's size.
 */
export function decideCommit(table: LockTable, actor: Actor, commit: CommitOfLocks): pb.LockChange[] {
  const { branch, touched, terms, exempt } = commit;
  const holder = terms && authorOf(table, actor, terms, branch);
  const foreign: Lock[] = [];
  const freed = new Set<Lock>();
  for (const { id, kind } of table.size === 0 ? [] : touched) {
    for (const lock of table.on(branch, id)) {
      if (lock.holder !== holder) foreign.push(lock);
      else if (kind === "delete") freed.add(lock);
    }
  }
  if (foreign.length > 0) {
    const headline = "The commit touches objects that others have locked. Commit again when they are free:";
    throw OrreryError.listing("LOCKED", headline, foreign.map(problemOf));
  }
  if (!terms || !holder) return [];

  const releases = (id: string): boolean => terms.release !== exempt.has(id);
  const candidates = terms.release ? holder.locks : [...exempt].flatMap((id) => table.on(branch, id));
  for (const lock of candidates) if (lock.holder === holder && releases(lock.id)) freed.add(lock);
  const counts = Counts.freeing(freed);
  for (const { id, type, count } of newLocks(terms.created, touched)) if (!releases(id)) counts.add(id, type, 0, count);
  return counts.empty ? [] : [counts.changeOf(holder)];
}

function authorOf(table: LockTable, actor: Actor, terms: NonNullable<CommitOfLocks["terms"]>, branch: number): Holder {
  requireIntactLocks(table, terms);
  return actOn(table, actor, checkedOwner(terms.owner), branch);
}

/** Throws if the author of a commit has lost a lock since the position at which they last knew their locks. */
export function requireIntactLocks(table: LockTable, { owner, heldAt }: Pick<pb.LockTerms, "owner" | "heldAt">): void {
  if (heldAt > 0 && (table.find(checkedOwner(owner))?.intactSince ?? Infinity) > heldAt) throw lockLost();
}

/** `breaker` is the user who broke the lock, if that is known. */
export function lockLost(breaker?: string): OrreryError {
  const fate = breaker === undefined ? "has expired or been broken" : `was broken by ${breaker}`;
  const message = `A lock that the commit relies on ${fate}. Lock again, check the changes, and commit again.`;
  return new OrreryError("LOCK_LOST", message);
}

function* newLocks(given: readonly pb.Locks[], touched: readonly Touch[]): Iterable<Omit<Lock, "holder" | "since">> {
  if (given.length === 0) return;
  const created = new Set(touched.flatMap(({ id, kind }) => (kind === "create" ? [id] : [])));
  const seen = new Set<string>();
  for (const { type, count, ids } of given) {
    for (const id of ids) {
      const key = `${type} ${id}`;
      if (!LOCK_TYPES.includes(type) || count === 0 || !created.has(id) || seen.has(key)) {
        const rule = "Name each lock once, with a type and a count, on an object that the commit creates.";
        throw new OrreryError("INVALID_ARGUMENT", `The commit cannot take the lock on ${JSON.stringify(id)}. ${rule}`);
      }
      seen.add(key);
      yield { id, type, count };
    }
  }
}
