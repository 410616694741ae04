import { diff3Merge } from "node-diff3";
import type { Slot } from "../core/value.js";
import type { Feature } from "../core/types.js";

/** The search for common lines takes quadratic time on some texts, so a longer stretch counts as one conflict. */
const MOST_LINES = 20_000;
/** The store merges the values of features for all of its users, so it gives up sooner. */
const MOST_LINES_OF_VALUE = 1000;

export interface MergedText {
  readonly text: string;
  /** The stretches that both sides changed in different ways. */
  readonly conflicts: readonly {
    readonly line: number;
    readonly base: string;
    readonly mine: string;
    readonly theirs: string;
  }[];
}

interface Region {
  readonly ok?: string[];
  readonly conflict?: { readonly a: string[]; readonly o: string[]; readonly b: string[] };
}

/** Each line keeps its line ending. */
export function linesOf(text: string): string[] {
  return text === "" ? [] : text.split(/(?<=\n)/);
}

/** Merges by lines. Where the two sides conflict, the result has the lines of `side`, with no markers. */
export function mergeTexts(
  base: string,
  mine: string,
  theirs: string,
  side: "mine" | "theirs",
  mostLines = MOST_LINES,
): MergedText {
  const all = [mine, base, theirs].map(linesOf);
  const [own = [], old = [], other = []] = all;
  const shortest = Math.min(...all.map(({ length }) => length));
  let head = 0;
  while (head < shortest && own[head] === old[head] && other[head] === old[head]) head++;
  let tail = 0;
  while (head + tail < shortest && all.every((lines) => lines.at(-1 - tail) === old.at(-1 - tail))) tail++;
  const [a = [], o = [], b = []] = all.map((lines) => lines.slice(head, lines.length - tail));
  const isTooLong = Math.max(a.length, o.length, b.length) > mostLines;
  const regions: Region[] = isTooLong ? [{ conflict: { a, o, b } }] : diff3Merge(a, o, b);

  const parts = [old.slice(0, head)];
  const conflicts: MergedText["conflicts"][number][] = [];
  let line = head + 1;
  for (const region of regions) {
    const { conflict } = region;
    const contested = side === "mine" ? conflict?.a : conflict?.b;
    const lines = contested ?? region.ok ?? [];
    if (conflict) {
      conflicts.push({ line, base: conflict.o.join(""), mine: conflict.a.join(""), theirs: conflict.b.join("") });
    }
    parts.push(lines);
    line += lines.length;
  }
  parts.push(old.slice(old.length - tail));
  return { text: parts.flat().join(""), conflicts };
}

/** Returns the text that has both sides' edits of a single string value, or undefined if their lines conflict. */
export function mergedValue(feature: Feature, base: Slot, source: Slot, target: Slot): string | undefined {
  if (feature.kind !== "string" || feature.many || feature.group) return undefined;
  if (typeof base !== "string" || typeof source !== "string" || typeof target !== "string") return undefined;
  const { text, conflicts } = mergeTexts(base, target, source, "mine", MOST_LINES_OF_VALUE);
  return conflicts.length === 0 ? text : undefined;
}
