/** Shortens versions of a long text to the places where they differ. */
import { commonEntries } from "../changes/list-alignment.js";
import type { Feature } from "../core/types.js";
import type { Value } from "../core/value.js";
import { describeValue, type Labeller } from "../text/label.js";

const MAX_LENGTH = 200;
/** The number of unchanged characters that are shown on each side of a difference. */
const CONTEXT = 30;
const MOST_PLACES = 5;
/** Texts with more words than this between their first and last difference are not aligned. */
const MOST_WORDS = 5000;

type Range = readonly [start: number, end: number];

/**
 * Returns an excerpt of each text, which shows where it differs from each of the others. An ellipsis stands for what is
 * left out. Short texts are returned whole.
 */
export function excerptsOf(texts: readonly string[]): string[] {
  if (texts.every(({ length }) => length <= MAX_LENGTH)) return [...texts];
  const ranges = texts.map((): Range[] => []);
  texts.forEach((text, index) => {
    for (let other = index + 1; other < texts.length; other++) {
      for (const [here, there] of differences(text, texts[other] as string).slice(0, MOST_PLACES)) {
        ranges[index]?.push(here);
        ranges[other]?.push(there);
      }
    }
  });
  return texts.map((text, index) => excerpt(text, ranges[index] ?? []));
}

/** Describes two values of a feature for a message. Unlike `describeValue`, it shows where two long strings differ. */
export function describeRivals(
  feature: Feature,
  first: Value | undefined,
  second: Value | undefined,
  label?: Labeller,
): [string, string] {
  if (feature.kind !== "string" || typeof first !== "string" || typeof second !== "string") {
    return [describeValue(feature, first, label), describeValue(feature, second, label)];
  }
  return excerptsOf([first, second]).map((text) => JSON.stringify(text)) as [string, string];
}

/** Returns the pairs of ranges in which two texts differ, to the character. */
function differences(a: string, b: string): [Range, Range][] {
  return differingWords(a, b, CONTEXT).map(([here, there]) => trimmed(a, b, here, there));
}

/**
 * Returns the pairs of ranges of words in which two texts differ, in order. Differences that are at most `gap`
 * characters apart form one pair.
 */
export function differingWords(a: string, b: string, gap: number): [Range, Range][] {
  if (a === b) return [];
  const [inA, inB] = widened(a, ...trimmed(a, b, [0, a.length], [0, b.length]));
  const wordsOfA = wordsOf(a.slice(...inA));
  const wordsOfB = wordsOf(b.slice(...inB));
  if (Math.max(wordsOfA.length, wordsOfB.length) > MOST_WORDS) return [[inA, inB]];
  const startsInA = offsetsOf(wordsOfA, inA[0]);
  const startsInB = offsetsOf(wordsOfB, inB[0]);

  const found: [Range, Range][] = [];
  let fromA = 0;
  let fromB = 0;
  for (const [toA, toB] of [...commonEntries(wordsOfA, wordsOfB), [wordsOfA.length, wordsOfB.length] as const]) {
    if (toA > fromA || toB > fromB) {
      let here: Range = [startsInA[fromA] as number, startsInA[toA] as number];
      let there: Range = [startsInB[fromB] as number, startsInB[toB] as number];
      const last = found.at(-1);
      if (last && here[0] - last[0][1] <= gap) {
        found.pop();
        here = [last[0][0], here[1]];
        there = [last[1][0], there[1]];
      }
      found.push([here, there]);
    }
    fromA = toA + 1;
    fromB = toB + 1;
  }
  return found.map(([here, there]) => withoutSharedSpace(a, b, here, there));
}

/** Narrows two ranges by the white space that both end with. */
function withoutSharedSpace(a: string, b: string, [startA, endA]: Range, [startB, endB]: Range): [Range, Range] {
  const shorter = Math.min(endA - startA, endB - startB);
  let tail = 0;
  while (tail < shorter && a[endA - 1 - tail] === b[endB - 1 - tail] && /\s/.test(a.charAt(endA - 1 - tail))) tail++;
  return [
    [startA, endA - tail],
    [startB, endB - tail],
  ];
}

/** Extends two ranges, outside of which the texts are equal, to whole words. Of a very long word it takes only a part. */
function widened(a: string, [start, endA]: Range, [, endB]: Range): [Range, Range] {
  const head = /[\p{L}\p{N}\p{Surrogate}]*$/u.exec(a.slice(Math.max(0, start - CONTEXT), start))?.[0].length ?? 0;
  const tail = /^[\p{L}\p{N}\p{Surrogate}]*/u.exec(a.slice(endA, endA + CONTEXT))?.[0].length ?? 0;
  return [
    [start - head, endA + tail],
    [start - head, endB + tail],
  ];
}

/** Narrows two ranges by the characters that they share at their starts and at their ends. */
function trimmed(a: string, b: string, [startA, endA]: Range, [startB, endB]: Range): [Range, Range] {
  const shorter = Math.min(endA - startA, endB - startB);
  let head = 0;
  while (head < shorter && a[startA + head] === b[startB + head]) head++;
  let tail = 0;
  while (head + tail < shorter && a[endA - 1 - tail] === b[endB - 1 - tail]) tail++;
  return [
    [startA + head, endA - tail],
    [startB + head, endB - tail],
  ];
}

/** Each word keeps the white space that follows it. */
function wordsOf(text: string): string[] {
  return text.match(/\S+\s*|\s+/g) ?? [];
}

/** Returns the offset of each word, and then that of the end. */
function offsetsOf(words: readonly string[], start: number): number[] {
  const offsets = [start];
  for (const { length } of words) offsets.push((offsets.at(-1) as number) + length);
  return offsets;
}

function excerpt(text: string, ranges: readonly Range[]): string {
  if (text.length <= MAX_LENGTH) return text;
  const windows = ranges.map(([start, end]): Range => [start - CONTEXT, Math.min(end + CONTEXT, start + MAX_LENGTH)]);
  if (windows.length === 0) windows.push([0, MAX_LENGTH]);
  let shown = "";
  let reached = 0;
  for (const [start, end] of windows.sort((x, y) => x[0] - y[0])) {
    if (start > reached) shown += "…";
    shown += text.slice(Math.max(start, reached), end);
    reached = Math.max(reached, end);
  }
  // A cut may have split a surrogate pair.
  return `${shown}${reached < text.length ? "…" : ""}`.replace(/\p{Surrogate}/gu, "");
}
