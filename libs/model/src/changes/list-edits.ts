/** Edits name indexes, which is exact on the list they were made on. `merging/lists.ts` combines those of two sides. */
import type { Ends } from "./list-alignment.js";
import { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { valueKey, type Value } from "../core/value.js";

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

/**
 * Whether a value that leaves a feature's list and comes back is recorded as moved. In a long list of repeated plain
 * values that would make thousands of moves of one assignment.
 */
export function recordsMoves({ unique, kind }: Feature): boolean {
  return unique || kind === "entry";
}

/**
 * The net effect of edits, in which nothing is inserted only to be removed. With `findsMoves`, a value that is removed
 * and then inserted has moved. Only the stretch that the edits touched is traced.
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
    } else if (removed.push(valueOf(token)) === 1) {
      edits.push({ kind: "remove", index: start + staying.length, values: removed, to: 0 });
    }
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
    const reach = kind === "insert" ? index : kind === "remove" ? index + values.length : Math.max(index, to) + 1;
    tail = Math.min(tail, length - reach);
    if (kind !== "move") length += kind === "insert" ? values.length : -values.length;
  }
  return { head, tail };
}

/** Applies the edits to the tokens of the stretch that begins at `start`. */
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
