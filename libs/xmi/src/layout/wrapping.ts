/** Finds the line width that a file was written with, and the attributes that deviate from it. */
import { USUAL_WIDTH } from "./lines.js";
import type { Subject, Votes } from "./votes.js";

/** The white space before one attribute. */
export interface Gap {
  readonly subject: Subject;
  readonly name: string;
  readonly text: string;
  readonly column: number;
  /** The white space that the attribute would have if it started a line. */
  readonly continuation: string;
  readonly endsDeclarations: boolean;
}

/** Whether any attribute might start a line. Most large files never wrap, and their gaps need not be collected. */
export function mayWrap(text: string): boolean {
  return /(?:[ \t]{2}|[\r\n\t])[^\s<>="']+\s*=\s*["']/.test(text);
}

export function learnWidth(gaps: readonly Gap[], votes: Votes): void {
  const breaks = gaps.some(({ endsDeclarations, text }) => endsDeclarations && text !== " ");
  const expected = ({ column, continuation, endsDeclarations }: Gap, width: number): string =>
    column > width && (breaks || !endsDeclarations) ? continuation : " ";
  const misses = (width: number): Gap[] => gaps.filter((gap) => gap.text !== expected(gap, width));

  const firstWrapped = gaps.reduce((least, gap) => (gap.text === " " ? least : Math.min(least, gap.column)), Infinity);
  const candidates = firstWrapped === Infinity ? [Infinity] : [USUAL_WIDTH, firstWrapped - 1, Infinity];
  const best = candidates
    .map((width) => ({ width, missed: misses(width) }))
    .reduce((first, next) => (next.missed.length < first.missed.length ? next : first));
  votes.set("width", best.width === Infinity ? "" : String(best.width));
  votes.set("breakAfterDeclarations", breaks ? "yes" : "");
  for (const { name, text, subject } of best.missed) votes.except("gap", name, text, subject);
}
