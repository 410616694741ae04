/** Highlights the parts that differ between two scenes. Each mark has its own line as well as its own colour. */
import type { Mark } from "../scene/compare.js";
import { grown, type Box, type Point } from "../scene/geometry.js";
import type { Edge, Shape, Stroke } from "../scene/scene.js";
import { element, pointList, strokeAttributes, textElement } from "./markup.js";

const STROKES: Record<Mark, Stroke> = {
  added: { colour: "#16a34a", width: 3 },
  removed: { colour: "#dc2626", width: 2, pattern: "dash" },
  changed: { colour: "#ea7a00", width: 3, pattern: "dashDot" },
  moved: { colour: "#a21caf", width: 3, pattern: "dot" },
};
const LEGEND_COLUMN = 90;

export function drawMark(part: Shape | Edge, mark: Mark): string {
  if ("box" in part) return frame(grown(part.box, part.figure === "none" ? -1 : 3), mark);
  const { colour } = STROKES[mark];
  const glow = { stroke: colour, "stroke-width": part.stroke.width + 6, "stroke-opacity": 0.4 };
  return element("polyline", { points: pointList(part.points), fill: "none", ...glow });
}

function frame({ x, y, width, height }: Box, mark: Mark): string {
  const stroke = STROKES[mark];
  const size = { width: Math.max(0, width), height: Math.max(0, height) };
  const tint = { fill: stroke.colour, "fill-opacity": 0.1, "pointer-events": "none" };
  return element("rect", { x, y, ...size, rx: 3, ...tint, ...strokeAttributes(stroke) });
}

/** Draws the key to the marks that occur, in one row that starts at a point. */
export function drawLegend(used: ReadonlySet<Mark>, { x, y }: Point): { box: Box; markup: string[] } {
  const marks = (Object.keys(STROKES) as Mark[]).filter((mark) => used.has(mark));
  const markup = marks.flatMap((mark, index) => {
    const left = x + index * LEGEND_COLUMN;
    const name = textElement("text", { x: left + 28, y: y + 11, "font-size": 12 }, mark);
    return [frame({ x: left, y, width: 22, height: 14 }, mark), name];
  });
  return { box: { x, y, width: marks.length * LEGEND_COLUMN, height: 14 }, markup };
}
