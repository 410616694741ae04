/**
 * Edits name indexes, which is exact on the list they were made on. To combine two series made on the same list, each
 * is traced to entries: which of the base's it removed or moved, and before which it put what. Only the stretch that
 * either side touched is traced, so two appends to a long list cost what two appends to a short one do.
 */
import { Sequence } from "./sequence.js";
import { valueKey, type Value } from "./value.js";

export interface ListEdit {
  readonly kind: "insert" | "remove" | "move";
  /** -1 in a request that leaves it out. */
  readonly index: number;
  readonly values: readonly Value[];
  /** Of a move: the entry's index afterwards. */
  readonly to: number;
}

export function applyEdits<T = Value>(
  list: Sequence<T>,
  edits: readonly (Omit<ListEdit, "values"> & { readonly values: readonly T[] })[],
): Sequence<T> {
  for (const { kind, index, values, to } of edits) {
    if (kind === "insert") list = list.splice(index, 0, values);
    else if (kind === "remove") list = list.splice(index, values.length);
    else list = list.splice(index, 1).splice(to, 0, list.slice(index, index + 1));
  }
  return list;
}

export function invertEdits(edits: readonly ListEdit[]): ListEdit[] {
  return edits.toReversed().map((edit) => {
    if (edit.kind === "move") return { ...edit, index: edit.to, to: edit.index };
    return { ...edit, kind: edit.kind === "insert" ? "remove" : "insert" };
  });
}

/** An entry of the base, by its index there, or an inserted one. */
type Token = number | { readonly value: Value };

interface Trace {
  readonly tokens: readonly Token[];
  readonly kept: ReadonlySet<Token>;
  readonly moved: ReadonlySet<Token>;
  /** What was inserted or moved before each base entry that stayed in place, and before the end. */
  readonly placedBefore: ReadonlyMap<number, readonly Token[]>;
}

/**
 * The edits that do to the result of `earlier` what `later` did to the base (MERGE-5). With no earlier edits it gives
 * the net effect of `later`, in which nothing is inserted only to be removed.
 */
export function rebaseEdits(
  base: Sequence<Value>,
  earlier: readonly ListEdit[],
  later: readonly ListEdit[],
  unique: boolean,
): readonly ListEdit[] {
  if (later.length === 0 || (earlier.length === 0 && later.length === 1)) return later;
  const [a, b] = [untouchedEnds(base.length, earlier), untouchedEnds(base.length, later)];
  const start = Math.min(a.head, b.head);
  const end = Math.max(start, base.length - Math.min(a.tail, b.tail));
  const valueOf = (token: Token): Value => (typeof token === "number" ? (base.get(token) as Value) : token.value);
  const first = trace(start, end, earlier, unique, valueOf);
  const second = trace(start, end, later, unique, valueOf);

  const edits: ListEdit[] = [];
  const survives = (token: Token): boolean => typeof token !== "number" || second.kept.has(token);
  const staying: Token[] = [];
  let removed: Value[] | undefined;
  for (const token of first.tokens) {
    if (survives(token)) {
      staying.push(token);
      removed = undefined;
    } else {
      if (!removed) edits.push({ kind: "remove", index: start + staying.length, values: (removed = []), to: 0 });
      removed.push(valueOf(token));
    }
  }

  const added = new Set(unique ? staying.flatMap((t) => (typeof t === "number" ? [] : [valueKey(t.value)])) : []);
  let list = Sequence.of(staying);
  let previous: Token | undefined;
  let run: Token[] = [];
  const afterPrevious = (): number => (previous === undefined ? 0 : list.indexOf(previous) + 1);
  const insertRun = (): void => {
    if (run.length === 0) return;
    const index = afterPrevious();
    edits.push({ kind: "insert", index: start + index, values: run.map(valueOf), to: 0 });
    list = list.splice(index, 0, run);
    previous = run.at(-1);
    run = [];
  };
  for (let gap = start; gap <= end; gap++) {
    for (const token of first.placedBefore.get(gap) ?? []) {
      if (survives(token) && !second.moved.has(token)) previous = token;
    }
    for (const token of second.placedBefore.get(gap) ?? []) {
      if (typeof token !== "number") {
        if (!added.has(valueKey(token.value))) run.push(token);
      } else if (first.kept.has(token)) {
        insertRun();
        const from = list.indexOf(token);
        list = list.splice(from, 1);
        const to = afterPrevious();
        list = list.splice(to, 0, [token]);
        if (from !== to) edits.push({ kind: "move", index: start + from, values: [valueOf(token)], to: start + to });
        previous = token;
      }
    }
    insertRun();
    if ([first, second].every((side) => side.kept.has(gap) && !side.moved.has(gap))) previous = gap;
  }
  return edits;
}

function untouchedEnds(length: number, edits: readonly ListEdit[]): { head: number; tail: number } {
  let head = length;
  let tail = length;
  for (const { kind, index, values, to } of edits) {
    head = Math.min(head, index, kind === "move" ? to : index);
    const reach = kind === "insert" ? index : kind === "remove" ? index + values.length : Math.max(index, to) + 1;
    tail = Math.min(tail, length - reach);
    if (kind !== "move") length += kind === "insert" ? values.length : -values.length;
  }
  return { head, tail };
}

function trace(
  start: number,
  end: number,
  edits: readonly ListEdit[],
  unique: boolean,
  valueOf: (token: Token) => Value,
): Trace {
  let list = Sequence.of<Token>(Array.from({ length: end - start }, (_, offset) => start + offset));
  const moved = new Set<Token>();
  // In a unique list a value is its entry, so one that comes back has moved.
  const removed = new Map<unknown, Token>();
  const tokenFor = (value: Value): Token => {
    const token = removed.get(valueKey(value));
    if (token === undefined) return { value };
    removed.delete(valueKey(value));
    moved.add(token);
    return token;
  };
  for (const edit of edits) {
    const index = edit.index - start;
    const values = edit.kind === "insert" ? edit.values.map(tokenFor) : list.slice(index, index + edit.values.length);
    if (edit.kind === "move") values.forEach((token) => moved.add(token));
    if (edit.kind === "remove" && unique) values.forEach((token) => removed.set(valueKey(valueOf(token)), token));
    list = applyEdits(list, [{ kind: edit.kind, index, values, to: edit.to - start }]);
  }

  const tokens = list.toArray();
  const placedBefore = new Map<number, Token[]>();
  let placed: Token[] = [];
  for (const token of [...tokens, end]) {
    if (typeof token !== "number" || moved.has(token)) placed.push(token);
    else if (placed.length > 0) {
      placedBefore.set(token, placed);
      placed = [];
    }
  }
  return { tokens, kept: new Set(tokens), moved, placedBefore };
}
