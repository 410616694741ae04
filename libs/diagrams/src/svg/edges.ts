import { direction, distance, type Point } from "../scene/geometry.js";
import { WHITE, type Arrow, type Edge, type Stroke } from "../scene/scene.js";
import { element, pointList, strokeAttributes } from "./markup.js";

/** Draws the line of an edge and its arrowheads. */
export function drawLine({ points, stroke, sourceArrows, targetArrows }: Edge): string[] {
  return [
    element("polyline", { points: pointList(points), fill: "none", ...strokeAttributes(stroke) }),
    ...drawArrows(sourceArrows, points, stroke),
    ...drawArrows(targetArrows, [...points].reverse(), stroke),
  ];
}

/** Draws arrowheads one behind the other, starting at the first of the points. */
function drawArrows(arrows: readonly Arrow[], points: readonly Point[], { colour, width }: Stroke): string[] {
  const tip = points[0] as Point;
  const back = direction(tip, points.find((point) => distance(tip, point) > 1) ?? tip);
  const length = 9 + width;
  const half = length * 0.45;
  return arrows.map((arrow, index) => {
    const at = (behind: number, aside: number): Point => {
      const reach = behind + index * 1.6 * length;
      return { x: tip.x + back.x * reach - back.y * aside, y: tip.y + back.y * reach + back.x * aside };
    };
    const paint = strokeAttributes({ colour, width: Math.min(width, 2) });
    const isDiamond = arrow === "diamond" || arrow === "filledDiamond";
    const corners = isDiamond
      ? [at(0, 0), at(0.8 * length, half), at(1.6 * length, 0), at(0.8 * length, -half)]
      : [at(length, half), at(0, 0), at(length, -half)];
    if (arrow === "open") return element("polyline", { points: pointList(corners), fill: "none", ...paint });
    const fill = arrow === "triangle" || arrow === "diamond" ? WHITE : colour;
    return element("polygon", { points: pointList(corners), fill, ...paint });
  });
}
