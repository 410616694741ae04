/** Measures, wraps and places text. No font is at hand, so widths are estimates for Arial and its look-alikes. */
import { largest, type Box, type Point } from "./geometry.js";
import type { Font, Label } from "./scene.js";

/** The widths of characters, as fractions of the font's size. The first pattern that matches counts. */
const WIDTHS: readonly (readonly [RegExp, number])[] = [
  [/\p{Mark}/u, 0],
  [/[ijl'|]/, 0.23],
  [/[ ftI.,:;!/\\[\]]/, 0.28],
  [/[r()*"{}-]/, 0.34],
  [/[cksvxyzJ]/, 0.5],
  [/[mMW@%]/, 0.86],
  [/[\p{Lu}w&]/u, 0.69],
  [/[\u2e80-\u{10ffff}]/u, 1],
];
const USUAL_WIDTH = 0.56;

export function lineHeight(font: Font): number {
  return Math.round(font.size * 1.25);
}

export function textWidth(text: string, font: Font): number {
  let width = 0;
  for (const character of text) width += WIDTHS.find(([pattern]) => pattern.test(character))?.[1] ?? USUAL_WIDTH;
  return width * font.size * (font.bold ? 1.07 : 1);
}

/** Returns a label at the origin, with its lines broken at spaces to fit a width. A blank text has no lines. */
export function measure(text: string, font: Font, width = Infinity): Label {
  const paragraphs = text.trim() === "" ? [] : text.trim().split(/\r\n|[\r\n]/);
  const lines = paragraphs.flatMap((paragraph) => wrap(paragraph, font, width));
  const widest = Math.ceil(largest(lines.map((line) => textWidth(line, font))));
  return { box: { x: 0, y: 0, width: widest, height: lines.length * lineHeight(font) }, lines, font, align: "centre" };
}

function wrap(paragraph: string, font: Font, width: number): string[] {
  const lines: string[] = [];
  let line = "";
  let used = 0;
  for (const word of paragraph.trim().split(/[ \t]+/)) {
    const needed = textWidth(` ${word}`, font);
    if (line !== "" && used + needed <= width) {
      line += ` ${word}`;
      used += needed;
      continue;
    }
    if (line !== "") lines.push(line);
    line = word;
    used = textWidth(word, font);
  }
  return [...lines, line];
}

/** Cuts a label down to an area, marks each cut with an ellipsis, and places the label at the area's top. */
export function atTop(label: Label, area: Box, align: Label["align"] = "centre"): Label {
  const { font } = label;
  const room = Math.max(1, Math.round(area.height / lineHeight(font)));
  const lines = label.lines.slice(0, room).map((line, index) => {
    const hidesRest = index === room - 1 && label.lines.length > room;
    return shorten(hidesRest ? `${line}…` : line, font, area.width);
  });
  const width = Math.min(label.box.width, Math.max(0, area.width));
  const x = area.x + (area.width - width) * { left: 0, centre: 0.5, right: 1 }[align];
  return { lines, font, align, box: { x, y: area.y, width, height: lines.length * lineHeight(font) } };
}

/** Works like `atTop`, but places the label halfway down the area. */
export function inMiddle(label: Label, area: Box, align?: Label["align"]): Label {
  const placed = atTop(label, area, align);
  return { ...placed, box: { ...placed.box, y: area.y + (area.height - placed.box.height) / 2 } };
}

export function centredOn(label: Label, { x, y }: Point): Label {
  return { ...label, box: { ...label.box, x: x - label.box.width / 2, y: y - label.box.height / 2 } };
}

function shorten(line: string, font: Font, width: number): string {
  // Widths are estimates, so a line may use the padding around its area before it is cut.
  if (textWidth(line, font) <= width + 6) return line;
  let kept = "";
  let used = textWidth("…", font);
  for (const character of line) {
    used += textWidth(character, font);
    if (used > width) break;
    kept += character;
  }
  return `${kept}…`;
}
