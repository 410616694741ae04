/**
 * List edits name indexes, so they are exact only on the list that they were made on. `merging/lists.ts` combines
 * concurrent edits.
 */
import type { Ends } from "./list-alignment.js";
import { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { valueKey, type Value } from "../core/value.js";

export interface ListEdit {
  readonly kind: "insert" | "remove" | "move";
  /** The index at which the edit applies, or -1 if a request leaves it out. */
  readonly index: number;
  readonly values: readonly Value[];
  /** For a move, the entry's index after the move. */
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

/** Identifies a list entry: an entry of the base by its index there, or an inserted entry by its value. */
type Token = number | { readonly value: Value };

/**
 * Whether a value that is removed from the feature's list and inserted again is recorded as a move. In a long list of
 * repeated plain values, that would turn one assignment into thousands of moves.
 */
export function recordsMoves({ unique, kind }: Feature): boolean {
  return unique || kind === "entry";
}

/**
 * Returns the net effect of edits, so that nothing is inserted only to be removed again. With `findsMoves`, a value
 * that is removed and then inserted counts as moved. Only the range that the edits touched is examined.
 */
export function netEdits(base: Sequence<Value>, given: readonly ListEdit[], findsMoves: boolean): readonly ListEdit[] {
  if (given.length <= 1) return given;
  const { head: start, tail } = untouchedEnds(base.length, given);
  const length = Math.max(0, base.length - tail - start);
  const old = Array.from({ length }, (_, offset): Token => start + offset);
  const valueOf = (token: Token): Value => (typeof token === "number" ? (base.get(token) as Value) : token.value);
  const { tokens, moved } = trace(old, start, given, findsMoves, valueOf);

  const edits: ListEdit[] = [];
  const kept = new Set(tokens);
  const staying: Token[] = [];
  let removed: Value[] = [];
  for (const token of old) {
    if (kept.has(token)) {
      staying.push(token);
      removed = [];
      continue;
    }
    removed.push(valueOf(token));
    // Adjacent removals share one edit, whose array of values keeps growing here.
    if (removed.length === 1) edits.push({ kind: "remove", index: start + staying.length, values: removed, to: 0 });
  }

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
  for (const token of tokens) {
    if (typeof token !== "number") {
      run.push(token);
      continue;
    }
    insertRun();
    if (moved.has(token)) {
      const from = list.indexOf(token);
      list = list.splice(from, 1);
      const to = afterPrevious();
      list = list.splice(to, 0, [token]);
      if (from !== to) edits.push({ kind: "move", index: start + from, values: [valueOf(token)], to: start + to });
    }
    previous = token;
  }
  insertRun();
  return edits;
}

export function untouchedEnds(length: number, edits: readonly ListEdit[]): Ends {
  let head = length;
  let tail = length;
  for (const { kind, index, values, to } of edits) {
    head = Math.min(head, index, kind === "move" ? to : index);
    let reach = index;
    if (kind === "remove") reach = index + values.length;
    else if (kind === "move") reach = Math.max(index, to) + 1;
    tail = Math.min(tail, length - reach);
    if (kind !== "move") length += kind === "insert" ? values.length : -values.length;
  }
  return { head, tail };
}

/** Applies the edits to the tokens of the range that begins at `start`. */
function trace(
  old: readonly Token[],
  start: number,
  edits: readonly ListEdit[],
  findsMoves: boolean,
  valueOf: (token: Token) => Value,
): { tokens: Token[]; moved: Set<Token> } {
  let list = Sequence.of(old);
  const moved = new Set<Token>();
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
    if (edit.kind === "remove" && findsMoves) values.forEach((token) => removed.set(valueKey(valueOf(token)), token));
    list = applyEdits(list, [{ kind: edit.kind, index, values, to: edit.to - start }]);
  }
  return { tokens: list.toArray(), moved };
}
