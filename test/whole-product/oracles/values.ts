/** Every edit of a value is in the result exactly once, unless a settled conflict that named it replaced it. */
import { Failure } from "../failure.js";
import { shape } from "../metamodel.js";
import { targetOf, type Picture } from "../picture.js";
import { deletionWasContested, statesOf, wasDeleted, type Meeting } from "./meeting.js";

type List = readonly string[];

/** One feature of one object, in each of a meeting's pictures. */
interface Cell extends Record<"base" | "mine" | "theirs" | "result", List> {
  readonly id: string;
  readonly feature: string;
  readonly between: readonly List[];
}

const MEMBERS = ["remarks", "motto", "pieces"];

export function checkValues(meeting: Meeting): void {
  for (const { id, values } of meeting.result.values()) {
    for (const feature of Object.keys(values)) {
      const cell = cellOf(meeting, id, feature);
      if (wasContested(meeting, cell)) checkSettlement(meeting, cell);
      else {
        const { kind, many } = shape(feature);
        // Where the children are is checked with the objects, and a feature map's entries with its members.
        if (kind === "attribute" && !many) checkSingle(meeting, cell);
        else if (kind === "attribute" || kind === "reference") checkEntries(meeting, cell);
        if (many && !meeting.crissCross) checkOrder(meeting, cell);
      }
    }
  }
}

function cellOf({ base, mine, theirs, result, between, removed }: Meeting, id: string, feature: string): Cell {
  const listIn = (picture: Picture): List | undefined => picture.get(id)?.values[feature];
  // A side that does not have the object has no say in its values.
  const before =
    listIn(base) ?? (mine.has(id) && theirs.has(id) ? [] : (listIn(mine) ?? listIn(theirs) ?? listIn(result) ?? []));
  const edited = removed && shape(feature).kind === "attribute" ? listIn(removed) : undefined;
  return {
    id,
    feature,
    base: before,
    mine: listIn(mine) ?? edited ?? before,
    theirs: listIn(theirs) ?? before,
    result: listIn(result) ?? [],
    between: between.map(listIn).filter((list) => list !== undefined),
  };
}

function failure(rule: string, { id, feature, base, mine, theirs, result }: Cell): Failure {
  return new Failure(rule, `${id}.${feature}: base [${base}], mine [${mine}], theirs [${theirs}], result [${result}]`);
}

function wasContested(meeting: Meeting, cell: Cell): boolean {
  const { base, mine, theirs, settled } = meeting;
  const { id, feature } = cell;
  const { opposite, kind } = shape(feature);
  // Both sides have brought in the same object, so there is no base to count from.
  if (!base.has(id) && mine.has(id) && theirs.has(id) && String(cell.mine) !== String(cell.theirs)) return true;
  // The loser gives its key or its path up, and a conflict names only one of the two.
  if (["code", "key"].includes(feature) && settled.some((conflict) => conflict.kind === "key")) return true;
  const isPath = feature === "name" && meeting.result.get(id)?.class === "Resource";
  if (isPath && settled.some((conflict) => conflict.kind === "path")) return true;
  const names = [feature, opposite, ...(feature === "mix" || MEMBERS.includes(feature) ? ["mix", ...MEMBERS] : [])];
  const involved = new Set([id]);
  // Settling one end of a two-way reference displaces others, which displace others in turn.
  for (const each of opposite ? involved : []) {
    for (const values of statesOf(meeting).map((picture) => picture.get(each)?.values)) {
      for (const other of [...(values?.[feature] ?? []), ...(values?.[opposite as string] ?? [])]) involved.add(other);
    }
  }
  // An object that comes back takes its two-way references up again, or loses them.
  const isBack = (other: string): boolean => wasDeleted(meeting, other) && deletionWasContested(meeting, other);
  if (kind !== "attribute" && [...involved].some(isBack)) return true;
  return settled.some((conflict) => {
    if (!involved.has(conflict.object)) return false;
    // That drops my edits of it, even if it then comes back as the container of another.
    if (conflict.kind === "deleted" && conflict.side === "theirs" && conflict.object === id) return true;
    return conflict.feature === null ? conflict.kind === "object" : names.includes(conflict.feature);
  });
}

function checkSettlement({ settled, mine, theirs, between }: Meeting, cell: Cell): void {
  const { kind, many } = shape(cell.feature);
  const own = settled.filter(({ object, feature }) => object === cell.id && (feature ?? cell.feature) === cell.feature);
  const [conflict] = own;
  if (own.length !== 1 || conflict?.kind !== "value" || kind !== "attribute" || many) return;
  if (!mine.has(cell.id) || !theirs.has(cell.id) || between.some((picture) => !picture.has(cell.id))) return;
  const wanted = typeof conflict.side === "string" ? cell[conflict.side] : [conflict.side.value];
  if (String(cell.result) !== String(wanted)) throw failure("a conflict was not settled as asked", cell);
}

function checkSingle(meeting: Meeting, cell: Cell): void {
  const [base, mine, theirs, result] = [cell.base, cell.mine, cell.theirs, cell.result].map(String);
  const edits = [mine, theirs].filter((value) => value !== base);
  const others = cell.between.map(String);
  const isUnsteady = meeting.crissCross ? others.some((x) => x !== base) : others.includes(mine) && mine !== base;
  // An object that comes back has the values that it had when it was deleted.
  if (wasDeleted(meeting, cell.id) && (edits.length === 0 || others.includes(result))) return;
  const allowed = isUnsteady || edits.length === 0 ? [mine, theirs] : edits;
  if (!allowed.includes(result)) throw failure("an edit was lost", cell);
  if (new Set(edits).size > 1 && !isUnsteady) throw failure("two values met without a conflict", cell);
}

const countIn = (list: List, value: string): number => list.filter((each) => each === value).length;

function checkEntries(meeting: Meeting, cell: Cell): void {
  const { unique } = shape(cell.feature);
  for (const value of new Set([...cell.base, ...cell.mine, ...cell.theirs, ...cell.result])) {
    const [base = 0, mine = 0, theirs = 0, result = 0] = [cell.base, cell.mine, cell.theirs, cell.result].map((list) =>
      countIn(list, value),
    );
    const target = targetOf(cell.feature, value);
    if (target && (!meeting.result.has(target) || wasDeleted(meeting, target))) {
      const isNew = Math.max(mine, theirs) > base && !cell.between.some((list) => list.includes(value));
      if (isNew && result === 0 && meeting.settled.length === 0)
        throw failure("a new reference was dropped without a conflict", cell);
      continue;
    }
    const sum = mine + theirs - base;
    let least = Math.max(0, sum);
    let most = unique ? Math.min(1, least) : least;
    if (unique) least = most;
    // Of equal entries, the two sides may have removed the same ones or different ones.
    if (mine < base && theirs < base) most = Math.min(mine, theirs);
    const counts = cell.between.map((list) => countIn(list, value));
    const way = [base, ...counts, theirs];
    const turnsBack = way.some((x, i) => x > (way[i + 1] ?? x)) && way.some((x, i) => x < (way[i + 1] ?? x));
    const isUnsteady = meeting.crissCross
      ? counts.some((count) => count !== base || count > 1) || value === "again"
      : turnsBack && mine !== base;
    if (isUnsteady || (wasDeleted(meeting, cell.id) && sum <= base)) {
      least = 0;
      most = wasDeleted(meeting, cell.id) ? Infinity : mine + theirs;
    }
    if (result < least) throw failure("an entry was lost", cell);
    if (result > most)
      throw failure(result > Math.max(mine, theirs) ? "an entry was doubled" : "a removal was lost", cell);
  }
}

/** Where at most one side has reordered a list, the entries keep the order that that side gave them. */
function checkOrder(meeting: Meeting, cell: Cell): void {
  const { base, mine, theirs, result, between } = cell;
  if (wasDeleted(meeting, cell.id)) return;
  const all = [base, mine, theirs, result, ...between];
  const isSteady = (value: string): boolean => {
    const target = targetOf(cell.feature, value);
    const isDisplaced = target !== undefined && meeting.settled.length > 0;
    const left = between.some((list) => !list.includes(value)) && base.includes(value);
    return !isDisplaced && !left && all.every((list) => countIn(list, value) <= 1);
  };
  const shared = (list: List, ...others: List[]): string =>
    String(list.filter((value) => isSteady(value) && others.every((other) => other.includes(value))));
  const agree = (a: List, b: List, ...others: List[]): boolean => shared(a, b, ...others) === shared(b, a, ...others);
  const untouched = (list: List): boolean => String(list) === String(base);
  const theyKept = [...between, theirs].every((list) => agree(list, base));
  const hasRepeats = all.some((list) => new Set(list).size < list.length);
  let holds = true;
  if (untouched(mine)) holds = agree(result, theirs);
  else if ([...between, theirs].every(untouched)) holds = agree(result, mine);
  else if (hasRepeats) return;
  else if (theyKept) holds = agree(result, mine, base, theirs);
  else if (agree(mine, base)) holds = agree(result, theirs, base, mine);
  if (!holds) throw failure("an entry was misplaced", cell);
}
