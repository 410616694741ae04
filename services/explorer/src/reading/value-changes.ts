/** Describes how a value changed, so that an edit deep inside a long text can be seen. */
import { differingWords } from "@orrery/model";
import type { TextPiece, ValueChange } from "../api.js";
import { shorten } from "./values.js";

/** Texts up to this length are shown whole, one after the other. */
const SHORT = 60;
/** The number of unchanged characters that are shown on each side of a difference. */
const CONTEXT = 60;
/** Differences that only a short word separates read better as one. */
const JOINED_GAP = 4;
const MAX_PLACES = 50;
const MAX_PIECE = 2000;

/** A value that is undefined was not there. */
export function valueChange(before: string | undefined, after: string | undefined): ValueChange {
  if (before && after && before !== after && Math.max(before.length, after.length) > SHORT) {
    return { pieces: piecesOf(before, after) };
  }
  return { before: before && shorten(before, MAX_PIECE), after: after && shorten(after, MAX_PIECE) };
}

function piecesOf(before: string, after: string): TextPiece[] {
  const places = differingWords(before, after, JOINED_GAP);
  const pieces: TextPiece[] = [];
  let reached = 0;
  for (const [removed, added] of places.slice(0, MAX_PLACES)) {
    pieces.push(
      ...unchanged(before.slice(reached, removed[0]), pieces.length > 0, true),
      ...edited("removed", before.slice(...removed)),
      ...edited("added", after.slice(...added)),
    );
    reached = removed[1];
  }
  const unlisted = places.length - MAX_PLACES;
  if (unlisted > 0) pieces.push({ kind: "omitted", text: `… and ${unlisted.toLocaleString("en")} more` });
  else pieces.push(...unchanged(before.slice(reached), true, false));
  // A cut may have split a surrogate pair.
  return pieces.map(({ kind, text }) => ({ kind, text: text.replace(/\p{Surrogate}/gu, "") })).filter((x) => x.text);
}

/** Keeps the ends of an unchanged stretch that touch a difference, and cuts them between words if it can. */
function unchanged(text: string, keepsStart: boolean, keepsEnd: boolean): TextPiece[] {
  const start = keepsStart ? text.slice(0, CONTEXT).replace(/\s+\S{0,20}$/, "") : "";
  const end = keepsEnd ? text.slice(-CONTEXT).replace(/^\S{0,20}\s+/, "") : "";
  if (text.length <= start.length + end.length + CONTEXT / 2) return [{ kind: "same", text }];
  return [
    { kind: "same", text: start },
    { kind: "omitted", text: "…" },
    { kind: "same", text: end },
  ];
}

function edited(kind: "removed" | "added", text: string): TextPiece[] {
  if (text.length <= MAX_PIECE) return [{ kind, text }];
  return [
    { kind, text: text.slice(0, MAX_PIECE / 2) },
    { kind: "omitted", text: `… ${(text.length - MAX_PIECE).toLocaleString("en")} more characters …` },
    { kind, text: text.slice(-MAX_PIECE / 2) },
  ];
}
